"""`heston-xl compile`: the part of `install` that needs no spreadsheet program."""

import argparse
import functools
from typing import Any


def declare(commands: Any) -> None:
    commands.add_parser("compile", help="compile every engine now, and not at its first use").set_defaults(run=run)


def run(_options: argparse.Namespace) -> int:
    from heston_xl.cli.parallel_compilation import compile_on_all_cores

    compile_on_all_cores(functools.partial(print, flush=True))
    print("Done.")
    return 0
