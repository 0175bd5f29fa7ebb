"""The built add-in's VBA, run by pyopenvba's interpreter against the real `CallUDF`. The DLL is replaced."""

import re

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAObject, method

from tests.hosts.excel import com_stand_in

_ERROR_BASE = -2146828288
_DLL = """
Public Starter As Object, Pointer As Long
Public Sub UseStarter(given)
    Set Starter = given
End Sub
Public Function StartServer() As Object
    Set StartServer = Starter.Start()
End Function
"""
# What the interpreter does not have: a calling cell, a mouse pointer, 1904 dates, links, and files.
_UNSUPPORTED = {
    "Application.Caller": "Starter",
    "Application.Cursor": "Pointer",
    "book.Date1904": "False",
    "book.LinkSources(xlExcelLinks)": "Empty",
    "handle = FreeFile": "Exit Function",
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


class Server(VBAObject):
    """`refusals` starts fail, and `crashes` calls."""

    def __init__(self, server):
        self.server, self.starts, self.refusals, self.crashes = server, 0, 0, 0

    @method
    def Start(self):
        self.starts += 1
        if self.refusals:
            self.refusals -= 1
            raise VBARuntimeError(1000, "no such file")
        return self

    @method
    def CallUDF(self, module, name, arguments):
        assert module == "udf_registry"
        if self.crashes:
            self.crashes -= 1
            raise VBARuntimeError(462, "the remote procedure call failed")
        return from_com(self.server.call(name, *to_com(arguments)))


def excel(addin, server, workbook=None):
    app = ExcelApplication.open(workbook, with_vba=False) if workbook else ExcelApplication()
    if not workbook:
        app.add_workbook()
    for name, source in (modules_of(addin) | {"Dll": _DLL}).items():
        if name not in ("ThisWorkbook", "Sheet1"):
            for member, replacement in _UNSUPPORTED.items():
                source = source.replace(member, replacement)
            app.add_module(source, name=name)
    app.interpreter.run("UseStarter", [server])
    return app
