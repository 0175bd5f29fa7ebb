"""Reads the command line and hands over to a command. Bad input is one message and exit status 2."""

import argparse
import io
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from heston_xl import __version__
from heston_xl.argument_names import FLAG_NAMES, using_names
from heston_xl.cli.commands import calibrate, compile, demo, files, install, price, recalculate, risk
from heston_xl.cli.console import EXIT_BAD_INPUT, EXIT_BROKEN_PIPE, EXIT_INTERRUPTED, discard, say
from heston_xl.errors import InputError
from heston_xl.input_warnings import collecting_warnings
from heston_xl.notes import Note
from heston_xl.progress import Cancelled


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # A later flag must not change what a prefix means.

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def _parse(parser: _Parser, arguments: Sequence[str]) -> argparse.Namespace:
    """Argparse takes the "-0.5%" of "--rate -0.5%" for a flag, so such words pass through it behind a space."""
    negative = {f" {word}": word for word in arguments if re.match(r"-\.?\d", word)}
    options = parser.parse_args([f" {word}" if f" {word}" in negative else word for word in arguments])
    for name, value in vars(options).items():
        if isinstance(value, list):
            setattr(options, name, [negative.get(word, word) for word in value])
        elif isinstance(value, str):
            setattr(options, name, negative.get(value, value))
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="heston-xl", description="Heston option pricing and calibration.")
    parser.add_argument("--version", action="version", version=f"heston-xl {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (calibrate, compile, demo, files, install, price, recalculate, risk):
        module.declare(choices)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file name may not fit the console's code page.
    try:
        try:
            return _run(_parse(parser, sys.argv[1:] if arguments is None else arguments))
        finally:
            _flush_output()
    except InputError as error:
        say(error)
        return EXIT_BAD_INPUT
    except (KeyboardInterrupt, Cancelled):
        return EXIT_INTERRUPTED
    except BrokenPipeError:  # Such as `| head`
        return EXIT_BROKEN_PIPE
    except OSError as error:  # Such as a full disk, under the output or under a library's temporary files
        where = f" at {error.filename}" if error.filename else ""
        say(f"the output is not complete, as the system reported a fault{where}: {error.strerror or error}.")
        return EXIT_BAD_INPUT


def _run(options: argparse.Namespace) -> int:
    import numpy as np

    # Overflow ends as a value that is not finite, which gets its own message.
    with np.errstate(all="ignore"), using_names(FLAG_NAMES), collecting_warnings() as warned:
        status = int(options.run(options))
    for text in warned:
        say(Note.warning(text))
    return status


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)
        raise
