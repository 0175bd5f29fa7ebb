"""The process that Excel starts: xlwings' COM server, with a log that says why it could not start."""

import atexit
import os
import sys
import traceback

from heston_xl.hosts import places


def main() -> None:
    places.scratch().mkdir(parents=True, exist_ok=True)
    sys.stdout = sys.stderr = places.log("excel").open("w", buffering=1, errors="replace")
    try:
        from xlwings import _xlwindows, com_server

        atexit.unregister(_xlwindows.cleanup)  # It kills any Excel that has no workbook window.
        import udf_registry  # noqa: F401 - now, so that a broken installation is reported as one

        com_server.serve(sys.argv[1])
    except Exception as error:
        traceback.print_exc()
        print("Failed:", *f"{type(error).__name__}: {error}".split())  # Bridge.bas shows this line.
        os._exit(1)
    os._exit(0)  # A library's threads must not keep the process after Excel has gone.


if __name__ == "__main__":
    main()
