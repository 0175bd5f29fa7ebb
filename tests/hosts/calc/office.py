"""A real LibreOffice with the extension, in a profile of its own."""

import functools
import io
import json
import os
import subprocess
import sys
import uuid
from pathlib import Path
from unittest import mock

import openpyxl
import pytest

from heston_xl.hosts import archive
from heston_xl.hosts.calc import office, oxt
from heston_xl.numerics.code_cache import cache_folder
from heston_xl.reports.kit import look

MISSING = f"LibreOffice Calc with its Python support is not installed. {office.PACKAGES}"

_LOCALE = """<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale" oor:op="fuse"><value>{}</value></prop></item></oor:items>"""


@functools.cache
def uno_python():
    """A Python that can import `uno`, or None."""
    if (soffice := office.program("soffice")) is None:
        return None
    for python in (soffice.with_name("python"), soffice.parents[1] / "Resources" / "python", Path("/usr/bin/python3")):
        if python.exists() and subprocess.run([python, "-c", "import uno"], capture_output=True).returncode == 0:
            return python
    return None


def private_environment(folder):
    """Variables that keep LibreOffice's profile, its shared extensions and our own files inside `folder`."""
    return {
        "HOME": str(folder),
        "PATH": os.defpath + os.pathsep + os.environ["PATH"],  # An active venv's python3 would break LibreOffice's.
        "XDG_DATA_HOME": str(folder / "data"),
        **office.private_profile(folder),
        "NUMBA_CACHE_DIR": str(cache_folder().parent),
    }


def heston_xl(folder, *arguments):
    """The exit status and output of a command, run as the user whose home is `folder`."""
    command = [sys.executable, "-m", "heston_xl", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | private_environment(folder), capture_output=True, text=True)
    print(done.stdout, done.stderr)
    return done.returncode, done.stdout + done.stderr


def differences(calc, workbook):
    """The cells in which Calc differs from the values that the engine stored."""
    calculated = calc("everything()")
    found = []
    for sheet in openpyxl.load_workbook(io.BytesIO(workbook), data_only=True):
        for cell in (cell for row in sheet for cell in row if cell.value is not None):
            stored = openpyxl.utils.datetime.to_excel(cell.value) if cell.is_date else cell.value
            margin = 60 if cell.number_format == look.SECONDS_FORMAT else 1e-11
            stored = None if stored == "#N/A" else stored
            stored = stored if isinstance(stored, str | None) else pytest.approx(float(stored), rel=1e-9, abs=margin)
            if (value := calculated[sheet.title][cell.row - 1][cell.column - 1]) != stored:
                found.append((sheet.title, cell.coordinate, cell.value, value))
    return found


class Calc:
    """Calling it evaluates an expression in `uno_driver.py`. With no `command`, nothing is installed first."""

    def __init__(self, folder, command=oxt.SERVER, headless=True, locale="en-US"):
        self.folder, self._command, self._headless, self._locale = folder, command, headless, locale

    def __enter__(self):
        pipe = uuid.uuid4().hex
        with mock.patch.dict(os.environ, private_environment(self.folder)):
            if self._command:
                self._install()
            flags = ["--norestore", "--nologo", "--nodefault", f"--accept=pipe,name={pipe};urp;"]
            self._office = subprocess.Popen([office.program("soffice"), *flags, *["--headless"] * self._headless])
            driver = [uno_python(), "-I", Path(__file__).with_name("uno_driver.py"), pipe]
            self._driver = subprocess.Popen(driver, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        return self

    def _install(self):
        """Without a screen no message box opens, so the extension is made to write its messages down."""
        (self.folder / "profile" / "user").mkdir(parents=True, exist_ok=True)
        (self.folder / "profile" / "user" / "registrymodifications.xcu").write_text(_LOCALE.format(self._locale))
        parts = archive.unpack(oxt.build(self._command))
        if self._headless:
            said = str(self.folder / "said")
            write = f"Path({said!a}).write_text(given[2], 'utf-8')"
            parts["addin.py"] += f"from pathlib import Path\nButtons._say = lambda *given: {write}".encode()
            chosen = f"Path({str(self.folder / 'chosen')!a}).read_text('utf-8')"
            parts["addin.py"] += f"\nButtons._chosen_file = lambda _: {chosen}".encode()
        (self.folder / office.EXTENSION_NAME).write_bytes(archive.pack(parts))
        office.add(self.folder / office.EXTENSION_NAME)

    def __exit__(self, *_):
        self._driver.communicate(
            json.dumps("[d.close(True) for d in list(desktop.Components)], desktop.terminate()"), 60
        )
        self._office.wait(60)

    def __call__(self, expression):
        print(json.dumps(expression), file=self._driver.stdin, flush=True)
        reply = json.loads(self._driver.stdout.readline())
        assert "failure" not in reply, reply["failure"]
        return reply["value"]

    def press(self, button, file=""):
        """What it says. `file` is what the user chooses, if it asks for one."""
        (self.folder / "chosen").write_text(str(file), "utf-8")
        (self.folder / "said").write_text("")
        self(f"press({button!r})")
        return (self.folder / "said").read_text("utf-8")

    def open(self, workbook=None, **options):
        """A workbook's bytes, or a blank one."""
        path = self.folder / f"{uuid.uuid4().hex}.xlsx"
        if workbook:
            path.write_bytes(workbook)
        self(f"load({path.as_uri() if workbook else 'private:factory/scalc'!r}, **{options!r})")

    def type(self, place, text):
        self(f"setattr(cells({place!r}).getCellByPosition(0, 0), 'FormulaLocal', {text!r})")

    def values(self, place):
        return [cell for row in self(f"cells({place!r}).DataArray") for cell in row]

    def shown(self, place):
        return self(f"cells({place!r}).String")

    def engines(self, day_zero=""):
        """The ids of the engine processes that this office started, or of those for one date system. Linux only."""
        assert sys.platform == "linux"
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                command = (process / "cmdline").read_bytes()
                if b"heston_xl.hosts.calc.server" in command and day_zero.encode() in command:
                    found += [int(process.name)] * (process / "fd" / "2").readlink().is_relative_to(self.folder)
            except OSError:
                continue
        return found
