"""Installs the add-ins for this user, and removes what was installed and nothing else."""

import contextlib
import dataclasses
import importlib.util
import json
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from heston_xl import __version__
from heston_xl.errors import InputError, refusal
from heston_xl.files import write_making_folders
from heston_xl.hosts import places
from heston_xl.hosts.calc import checks as calc_checks
from heston_xl.hosts.calc import office
from heston_xl.hosts.excel import checks, links, runtime

Say = Callable[[str], None]
Compiler = Callable[[Say], None]
"""Does the work of `warm_up.compile_all`, which is the default, in some other way."""


@dataclasses.dataclass
class Manifest:
    """What has been written. It is saved before each step, so an interrupted installation can be removed too."""

    hosts: list[str] = dataclasses.field(default_factory=list)
    files: list[str] = dataclasses.field(default_factory=list)
    compiled: list[str] = dataclasses.field(default_factory=list)  # folders

    @staticmethod
    def path() -> Path:
        return places.home() / "installed.json"

    @classmethod
    def read(cls) -> "Manifest":
        try:
            return cls(**json.loads(cls.path().read_text(encoding="utf-8")))
        except FileNotFoundError:
            return cls()
        except (ValueError, TypeError):
            raise InputError(f"{cls.path()} is damaged. Delete it, and run the installer again.") from None

    def add(self, **entries: object) -> None:
        for name, entry in entries.items():
            setattr(self, name, sorted({*getattr(self, name), str(entry)}))
        write_making_folders(self.path(), json.dumps(dataclasses.asdict(self), indent=1).encode())


def usual_host() -> str:
    return "excel" if sys.platform == "win32" else "calc"


def prepare(host: str | None, say: Say, compiler: Compiler | None = None) -> None:
    """All of an installation that leaves the installed version as it is, and a trial of this Python.

    The installers run it before they replace the old Python.
    """
    from heston_xl.hosts import templates

    for name in _compiled_for(host, Manifest.read(), say, compiler):
        for fault in checks.server() if name == "excel" else calc_checks.server():
            if fault.fatal:
                raise InputError(f"{fault.found} {fault.cure}")
        say("Building the templates.")
        for template in templates.NAMES:
            say(f"  {templates.title(template)}")
            templates.stored(template, name)


def install(host: str | None, say: Say, addin: Path | None = None, compiler: Compiler | None = None) -> None:
    """With no host, it renews those that are installed, or else takes this system's usual one.

    `addin` is a copy of Excel's add-in to install in place of a new one, such as one that a firm has signed.
    """
    from heston_xl.hosts.excel import xlam
    from heston_xl.numerics.code_cache import cache_folder

    if addin and not xlam.is_current(addin):
        raise refusal("--addin", str(addin), f"be the {links.ADDIN_NAME} of heston-xl {__version__}")
    manifest = Manifest.read()
    for name in _compiled_for(host, manifest, say, compiler):
        say(_into_excel(manifest, addin) if name == "excel" else _into_calc(manifest))
    for folder in set(manifest.compiled) - {str(cache_folder())}:  # An earlier version's
        shutil.rmtree(folder, ignore_errors=True)


def _compiled_for(host: str | None, manifest: Manifest, say: Say, compiler: Compiler | None) -> list[str]:
    """Checks the hosts, compiles the engine, and returns the hosts."""
    from heston_xl.hosts import warm_up
    from heston_xl.numerics.code_cache import cache_folder

    hosts = [host] if host else manifest.hosts or [usual_host()]
    _check_hosts(hosts)
    if not cache_folder().exists():
        manifest.add(compiled=cache_folder())
    if not warm_up.is_complete():
        (compiler or warm_up.compile_all)(say)
    if "excel" in hosts:
        _keep_com_cache_private()
    return hosts


def _keep_com_cache_private() -> None:
    """pywin32 keeps its wrappers in this folder if it exists, and else in TEMP, which is shared and gets emptied."""
    package = importlib.util.find_spec("win32com")
    if package and package.origin:
        with contextlib.suppress(OSError):  # A Python for all users may be read-only.
            Path(package.origin).with_name("gen_py").mkdir(exist_ok=True)


def _check_hosts(hosts: Sequence[str]) -> None:
    if "calc" in hosts:
        office.required("unopkg")
    if "excel" in hosts:
        if sys.platform != "win32":
            raise InputError("The add-in for Excel needs Windows. Use LibreOffice Calc here: --host calc")
        runtime.here()
        for fault in checks.python():
            raise InputError(f"{fault.found} {fault.cure}")


def _into_excel(manifest: Manifest, given: Path | None) -> str:
    from heston_xl.hosts.excel import xlam

    if given is None and xlam.is_signed(checks.addin()) and xlam.is_current(checks.addin()):
        given = checks.addin()  # A new one would have no signature.
    content = given.read_bytes() if given else xlam.build()
    manifest.add(hosts="excel", files=checks.addin())
    write_making_folders(checks.addin(), content)  # A new file, so any Mark of the Web goes.
    runtime.note_for_addin()
    places.retire_log(places.log("excel"))  # Doctor must not report a failure of the installation before.
    return f"Installed {checks.addin()}\nStart Excel, and press Self-test on the Heston tab."


def _into_calc(manifest: Manifest) -> str:
    from heston_xl.hosts.calc import oxt

    extension = places.home() / office.EXTENSION_NAME
    manifest.add(hosts="calc", files=extension)
    write_making_folders(extension, oxt.build())
    office.add(extension)
    return "Installed the extension. Start LibreOffice Calc afresh, and choose Templates in the Heston menu."


def uninstall(say: Say) -> None:
    manifest = Manifest.read()
    if not Manifest.path().exists():
        say("Nothing is installed for this user.")
        return
    if "calc" in manifest.hosts:
        office.remove()
    for path in map(Path, manifest.files):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{path} could not be removed: {error.strerror}. Close Excel, and try again.") from None
    if "excel" in manifest.hosts:
        runtime.remove_note()
    for folder in (*map(Path, manifest.compiled), places.scratch()):
        shutil.rmtree(folder, ignore_errors=True)
    Manifest.path().unlink()
    for parent in (*(Path(folder).parent for folder in manifest.compiled), places.home()):
        with contextlib.suppress(OSError):
            parent.rmdir()  # only if it is empty
    say("Removed the add-in. Your workbooks are untouched.")
