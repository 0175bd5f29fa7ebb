"""Builds Calc's extension from the declarations of the functions and the buttons."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from heston_xl import __version__
from heston_xl.hosts import archive, places, templates
from heston_xl.hosts.calc.office import IDENTIFIER
from heston_xl.hosts.menu import BUTTONS
from heston_xl.hosts.range_buttons import RANGE_BUTTONS
from heston_xl.hosts.spelling import CALC_SERVICE, calc_method
from heston_xl.sheet import CATALOGUE

SERVER = (sys.executable, "-I", "-m", "heston_xl.hosts.calc.server")

_SOURCE = Path(__file__).with_name("extension")
_COMPONENT = _SOURCE / "hestonxl_addin.py"
_IMPORTED = sorted(set(_SOURCE.glob("hestonxl_*.py")) - {_COMPONENT})
_BUTTONS = "org.hestonxl.Buttons"
_MEDIA_TYPES = {".idl": "uno-typelibrary;type=RDB", ".py": "uno-component;type=Python", ".xcu": "configuration-data"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_TRANSLATED = ("DisplayName", "CompatibilityName", "Description", "Title", "UIName")

Tree = Mapping[str, Any]
"""Configuration. Text is a property. A mapping is a node: "+name" is made anew, and "*name" if it is missing."""


def build(command: Sequence[str] = SERVER, log: Path | None = None) -> bytes:
    """`command` starts the engine. It is fixed here, so no workbook can choose it."""
    listed = {
        "types.idl": _interface(),
        "addin.py": _COMPONENT.read_text(encoding="utf-8"),
        "CalcAddIns.xcu": _configuration("Office", "CalcAddIns", _functions()),
        "Addons.xcu": _configuration("Office", "Addons", _menus()),
        "CalcWindowState.xcu": _configuration("Office.UI", "CalcWindowState", _docking()),
        "Jobs.xcu": _configuration("Office", "Jobs", _on_opening()),
    }
    log = log or places.log("calc")
    settings = {
        "command": list(command),
        "version": __version__,
        "range_buttons": RANGE_BUTTONS,
        "log": str("~" / log.relative_to(Path.home()) if log.is_relative_to(Path.home()) else log),
        "functions": {calc_method(name): name for name in sorted(CATALOGUE)},
    }
    parts = listed | {
        **{f"pythonpath/{path.name}": path.read_text(encoding="utf-8") for path in _IMPORTED},
        "settings.json": json.dumps(settings),
        "description.xml": _description(),
        "META-INF/manifest.xml": _manifest(list(listed)),
    }
    return archive.pack({name: text.encode() for name, text in parts.items()})


def command_url(command: str) -> str:
    """What a menu, or LibreOffice's command line, sends to the extension."""
    return f"service:{_BUTTONS}?{command}"


def _interface() -> str:
    """Calc passes the calling document as the one parameter of its type, which users do not see.

    The others are numbered, because a name may be a keyword. Users see the names in `_functions`.
    """
    methods = "".join(
        f"  sequence< sequence< any > > {calc_method(name)}([in] com::sun::star::beans::XPropertySet document"
        f"{''.join(f', [in] any a{n}' for n in range(len(function.arguments)))});\n"
        for name, function in sorted(CATALOGUE.items())
    )
    return f"module org {{ module hestonxl {{ interface XFunctions {{\n{methods}}}; }}; }};\n"


def _functions() -> Tree:
    functions = {
        f"+{calc_method(name)}": {
            "DisplayName": name,
            "CompatibilityName": name,
            "Description": function.summary,
            "Category": "Add-In",
            "Parameters": {
                f"+a{n}": {"DisplayName": argument.name, "Description": argument.help}
                for n, argument in enumerate(function.arguments)
            },
        }
        for name, function in sorted(CATALOGUE.items())
    }
    return {"AddInInfo": {f"+{CALC_SERVICE}": {"AddInFunctions": functions}}}


def _menus() -> Tree:
    context = {"Context": "com.sun.star.sheet.SpreadsheetDocument"}

    def item(title: str, command: str) -> Tree:
        return {"URL": command_url(command), "Title": title, "Target": "_self", **context}

    def numbered(items: Sequence[Tree]) -> Tree:
        return {f"+m{n:02}": entry for n, entry in enumerate(items)}

    choices = numbered([item(templates.title(name), f"templates.{name}") for name in templates.NAMES])
    menu = [
        {"Title": b.label, **context, "Submenu": choices} if b.name == "templates" else item(b.label, b.name)
        for b in BUTTONS
    ]
    return {
        "AddonUI": {
            "OfficeMenuBar": {f"+{IDENTIFIER}": {"Title": "Heston", **context, "Submenu": numbered(menu)}},
            "OfficeToolBar": {f"+{IDENTIFIER}": numbered([entry for entry in menu if "URL" in entry])},
        }
    }


def _docking() -> Tree:
    state = {"UIName": "Heston", "Visible": "true", "Docked": "true", "DockingArea": "0", "DockPos": "0,2"}
    return {"UIElements": {"States": {f"+private:resource/toolbar/addon_{IDENTIFIER}": state}}}


def _on_opening() -> Tree:
    """OnLoad would come only with a window, which `soffice --convert-to` never opens."""
    events: Tree = {f"*{event}": {"JobList": {f"+{IDENTIFIER}": {}}} for event in ("OnLoadFinished", "OnNew")}
    return {"Jobs": {f"+{IDENTIFIER}": {"Service": _BUTTONS}}, "Events": events}


def _configuration(package: str, name: str, tree: Tree) -> str:
    return (
        f'{_DECLARATION}<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:name="{name}" '
        f'oor:package="org.openoffice.{package}">{_nodes(tree)}</oor:component-data>'
    )


def _nodes(tree: Tree) -> str:
    parts = []
    for key, value in tree.items():
        name = quoteattr(key.lstrip("+*"))
        if isinstance(value, str):
            language = ' xml:lang="en-US"' if key in _TRANSLATED else ""
            parts.append(f"<prop oor:name={name}><value{language}>{escape(value)}</value></prop>")
        else:
            operation = {"+": ' oor:op="replace"', "*": ' oor:op="fuse"'}.get(key[0], "")
            parts.append(f"<node oor:name={name}{operation}>{_nodes(value)}</node>\n")
    return "".join(parts)


def _description() -> str:
    return (
        f'{_DECLARATION}<description xmlns="http://openoffice.org/extensions/description/2006">'
        f'<identifier value="{IDENTIFIER}"/><version value="{__version__}"/>'
        '<display-name><name lang="en">heston-xl</name></display-name></description>'
    )


def _manifest(names: Sequence[str]) -> str:
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{name}" '
        f'manifest:media-type="application/vnd.sun.star.{_MEDIA_TYPES[Path(name).suffix]}"/>'
        for name in names
    )
    namespace = "http://openoffice.org/2001/manifest"
    return f'{_DECLARATION}<manifest:manifest xmlns:manifest="{namespace}">{entries}</manifest:manifest>'
