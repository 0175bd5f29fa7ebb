"""The process behind Calc's extension. It answers a line of JSON with a line of JSON, until its input closes.

A request is a name and its arguments. An error cell is an object, with its kind under "error".
"""

import dataclasses
import json
import os
import sys
from typing import Any

from heston_xl.hosts import buttons
from heston_xl.hosts.calls import evaluate
from heston_xl.market.dates import to_serial
from heston_xl.sheet import CATALOGUE
from heston_xl.sheet.cells import CellError, ErrorKind


def _encoded(cell: Any) -> object:
    return {"error": cell.kind.value} if isinstance(cell, CellError) else to_serial(cell)


def _decoded(cell: dict[str, str]) -> CellError:
    return CellError(ErrorKind(cell["error"]), "an input cell holds an error")


def main() -> None:
    replies = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # Whatever a library prints goes to the log.
    decode, encode = json.JSONDecoder(object_hook=_decoded).decode, json.JSONEncoder(default=_encoded).encode
    print("ready", file=replies, flush=True)
    for line in sys.stdin:
        name, arguments = decode(line)
        if name in CATALOGUE:
            reply = encode(evaluate(CATALOGUE[name], arguments))
        else:
            reply = encode(dataclasses.asdict(buttons.press(name, "calc", arguments)))
        replies.write(reply + "\n")
        replies.flush()


if __name__ == "__main__":
    main()
