"""The built add-in's VBA, run by pyopenvba's interpreter against the real `CallUDF`. The DLL is replaced."""

import contextlib
import re

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAObject, method

from tests.hosts.excel import com_stand_in

_ERROR_BASE = -2146828288
_DLL = """
Public Starter As Object, Ignored As Long, CancelKey As Long
Public Sub UseStarter(given)
    Set Starter = given
End Sub
Public Sub EndServer(ByVal region As String)
End Sub
Public Function StartServer(ByVal region As String) As Object
    Set StartServer = Starter.Start(region)
End Function
"""
# What the interpreter does not have: a calling cell, a mouse and keys, regional settings, links, files
# and the registry.
_UNSUPPORTED = {
    "Application.Caller": "Starter",
    "Application.GetOpenFilename()": "Starter.ChosenFile()",
    "Application.Cursor": "Ignored",
    "Application.EnableCancelKey": "CancelKey",
    "Application.OperatingSystem": '"the interpreter"',
    "Application.International(xlDecimalSeparator)": "Starter.DecimalMark()",
    "book.Date1904": "Starter.Is1904(book.Name)",
    "book.LinkSources(xlExcelLinks)": "Empty",
    "Environ$(": "Starter.Variable(",
    "GetSetting(": "Starter.Setting(",
    "NoLog\r\n    handle = FreeFile": "NoLog\r\n    Exit Function",
    "Resume Next\r\n    handle = FreeFile": "Resume Next\r\n    Starter.Report report: Exit Sub",
    "scratch.Date1904 = True": "Starter.CountFrom1904 scratch.Name",
    "Workbooks.Add(Press": "Workbooks.Open(Press",
}


def modules_of(path):
    with ExcelFile(path) as addin:
        return {name: re.sub(r"(?m)^Attribute .*\n", "", source) for name, source in addin.vba_modules().items()}


def to_com(value):
    if isinstance(value, VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(to_com(value.get([n])) for n in spans[0])
        return tuple(tuple(to_com(value.get([r, c])) for c in spans[1]) for r in spans[0])
    if isinstance(value, VBAErrorValue):
        return com_stand_in.MISSING if value.number == 448 else _ERROR_BASE + value.number
    if value is EMPTY or value is MISSING:
        return None if value is EMPTY else com_stand_in.MISSING
    return value if isinstance(value, str | bool) else float(value)


def from_com(value):
    if not isinstance(value, list | tuple):
        return value
    if not isinstance(value[0], list | tuple):
        return VBAArray([(0, len(value) - 1)], items=list(value))
    cells = [cell for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=cells)


class Pythons(contextlib.ExitStack):
    """A process for each region, as the DLL keeps."""

    def __init__(self):
        super().__init__()
        self._running = {}

    def of(self, region):
        if region not in self._running or self._running[region].has_ended():
            self._running[region] = self.enter_context(com_stand_in.UdfServer(*region.split()))
        return self._running[region]


class Control(VBAObject):
    def __init__(self, tag):
        self.tag = tag

    @method
    def Tag(self):
        return self.tag


class Server(VBAObject):
    """The DLL, and Excel's regional settings. `refusals` starts fail, and `crashes` calls, after `before_crash`."""

    def __init__(self, pythons):
        self.pythons, self.starts, self.refusals, self.crashes = pythons, 0, 0, 0
        self.decimal_mark, self.books_from_1904, self.sent = ".", set(), None
        self.dead_but_listed, self.chosen_file = set(), False
        self.before_crash, self.called, self.settings, self.report = lambda: None, [], {}, None

    @method
    def Setting(self, _application, _section, name, default):
        return self.settings.get(name, default)

    @method
    def Variable(self, name):
        return f"<{name}>"

    @method
    def Report(self, text):
        self.report = text

    @method
    def CountFrom1904(self, name):
        self.books_from_1904.add(name)

    @method
    def ChosenFile(self):
        return self.chosen_file

    @method
    def DecimalMark(self):
        return self.decimal_mark

    @method
    def Is1904(self, name):
        return name in self.books_from_1904

    @method
    def Lacking(self):
        raise VBARuntimeError(438, "Object doesn't support this property or method")

    @method
    def Start(self, region):
        if region in self.dead_but_listed:
            raise VBARuntimeError(1000, "Could not activate Python COM server, hr = -2147023174")
        self.server = self.pythons.of(region.strip())
        self.starts += 1
        if self.refusals:
            self.refusals -= 1
            raise VBARuntimeError(1000, "no such file")
        return self

    @method
    def CallUDF(self, module, name, arguments):
        assert module == "udf_registry"
        self.called.append(name)
        if self.crashes:
            self.crashes -= 1
            self.before_crash()
        else:
            self.sent = to_com(arguments)
            with contextlib.suppress(EOFError, OSError):
                return from_com(self.server.call(name, *self.sent))
        raise VBARuntimeError(462, "the remote procedure call failed")


def excel(addin, server, workbook=None, lacking=(), edits=None):
    """`lacking` are the members of a cell that an older Excel does not have. `edits` change the VBA's text."""
    app = ExcelApplication.open(workbook, with_vba=False) if workbook else ExcelApplication()
    if not workbook:
        app.add_workbook()
    for name, source in (modules_of(addin) | {"Dll": _DLL}).items():
        if name not in ("ThisWorkbook", "Sheet1"):
            for member, replacement in (_UNSUPPORTED | (edits or {})).items():
                source = source.replace(member, replacement)
            for member in lacking:
                source = source.replace(f"cell.{member}", "Starter.Lacking")
            app.add_module(source, name=name)
    app.interpreter.run("UseStarter", [server])
    return app


def press(app, button):
    """What it says."""
    app.dialogs.clear()
    app.interpreter.run("HestonXLButton", [Control(button.lower())])
    assert app.evaluate("Application.StatusBar") is False
    return " ".join(text for dialog in app.dialogs for text in dialog[1:2])
