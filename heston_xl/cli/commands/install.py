"""`heston-xl install`, `uninstall` and `doctor`."""

import argparse
import functools
from pathlib import Path
from typing import Any

_say = functools.partial(print, flush=True)


def declare(commands: Any) -> None:
    install = commands.add_parser("install", help="install or upgrade the add-in for this user")
    install.add_argument("--host", choices=("excel", "calc"), help="default: Excel on Windows, else LibreOffice Calc")
    install.add_argument("--addin", metavar="FILE", help="a signed HestonXL.xlam, to install in place of a new one")
    # The installers take one step at a time, so that they can tell a failure from a fault that Doctor finds.
    install.add_argument("--step", choices=("prepare", "register"), help=argparse.SUPPRESS)
    install.set_defaults(run=_install)
    commands.add_parser("uninstall", help="remove what install wrote").set_defaults(run=_uninstall)
    doctor = commands.add_parser("doctor", help="check the installation, and name the cure for each fault")
    doctor.set_defaults(run=_doctor)


def _install(options: argparse.Namespace) -> int:
    from heston_xl.cli.parallel_compilation import compile_on_all_cores
    from heston_xl.hosts import doctor, installation

    if options.step == "prepare":
        installation.prepare(options.host, _say, compile_on_all_cores)
        return 0
    installation.install(options.host, _say, Path(options.addin) if options.addin else None, compile_on_all_cores)
    if options.step is None:
        _say("\nDoctor checks the installation.")
        doctor.examine(_say)
    return 0


def _uninstall(_options: argparse.Namespace) -> int:
    from heston_xl.hosts import installation

    installation.uninstall(_say)
    return 0


def _doctor(_options: argparse.Namespace) -> int:
    from heston_xl.hosts import doctor

    return int(doctor.examine(_say) > 0)
