"""The built .xlam, read back: its VBA for both bitnesses, its ribbon and its help."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import pyvbaanalysis
from openxml_audit import OpenXmlValidator
from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.exceptions import VBACompileError
from pyopenvba.interpreter import Interpreter, parse_module

from heston_xl.engines.classic.registry import METHODS
from heston_xl.hosts import archive, templates
from heston_xl.hosts.excel import modules, runtime, xlam
from heston_xl.hosts.menu import BUTTONS
from heston_xl.sheet import CATALOGUE
from heston_xl.sheet.catalogue import Argument
from tests.hosts.excel.vba_stand_in import modules_of
from tests.support import ROOT

SOURCES = modules.sources(runtime.STANDARD)


def built(folder, sources=SOURCES):
    path = folder / "HestonXL.xlam"
    path.write_bytes(xlam.from_sources(sources))
    return path


def mistakes(path, bits):
    constants = {"Win64": bits == 64, "Win32": True, "VBA7": True, "Mac": False}
    environment = pyvbaanalysis.ConditionalCompilationEnvironment(constants)
    found = pyvbaanalysis.analyze_workbook(path, conditional_compilation=environment)
    messages = [d.message for module in found.values() for d in module if d.severity.name in ("ERROR", "WARNING")]
    sources = modules_of(path)
    for source in sources.values():
        try:
            # The analyser misses a block that is left open, and this parser knows no WithEvents.
            parse_module(source.replace("WithEvents ", ""))
        except VBACompileError as error:
            messages.append(str(error))
    ribbon = ElementTree.fromstring(archive.unpack(path.read_bytes())[xlam.RIBBON])
    callbacks = {control.get("onAction") for control in ribbon.iter() if control.tag.endswith("}button")}
    written = re.findall(r"Public Sub (\w+)\(ByVal control As IRibbonControl\)", sources["Ribbon"])
    return messages + [f"no callback {name}" for name in callbacks - set(written)]


@pytest.mark.parametrize("bits", [64, 32])
def test_the_vba_is_sound(tmp_path, bits):
    assert mistakes(built(tmp_path), bits) == []


@pytest.mark.parametrize(
    ("module", "right", "wrong", "bits"),
    [
        ("Bridge", "LostCall = Err.Description", "LostCal = Err.Description", 64),
        ("Bridge", "Array(action, arguments), from1904)", "Array(action, arguments))", 64),
        ("Bridge", "    End If\n    WithErrors", "    WithErrors", 64),
        ("Inputs", "area As Range", "area As Rnage", 64),
        ("Ribbon", "Sub HestonXLButton(", "Sub HestonXLButon(", 64),
        ("Dll", 'DLL_NAME As String = "xlwings32', 'DLL_NAM As String = "xlwings32', 32),
        ("Dll", "PtrSafe Function LoadLibraryW", "Function LoadLibraryW", 64),
    ],
)
def test_a_seeded_mistake_is_found(tmp_path, module, right, wrong, bits):
    assert right in SOURCES[module]
    assert mistakes(built(tmp_path, SOURCES | {module: SOURCES[module].replace(right, wrong)}), bits)


def test_an_argument_may_be_named_like_a_keyword(tmp_path):
    names = ("type", "output", "what", "kind", "error", "Date", "step", "end", "array")
    arguments = tuple(Argument(name, "", optional=n > 2, omissible=n > 2) for n, name in enumerate(names))
    wrapper = modules.wrapper(replace(CATALOGUE["hxAbout"], name="hxOdd", summary='"Quoted"', arguments=arguments))
    assert mistakes(built(tmp_path, SOURCES | {"Functions": SOURCES["Functions"] + wrapper}), 64) == []


def test_the_file_is_valid_reproducible_and_only_source(tmp_path):
    path = built(tmp_path)
    assert path.read_bytes() == xlam.from_sources(SOURCES)
    assert OpenXmlValidator().validate(path).errors == []
    with ExcelFile(path) as addin:
        assert addin.validate() == []
        assert addin.vba_project().name == "HestonXL"
        assert [module.text_offset for module in addin.vba_project().modules] == [0] * (len(SOURCES) + 1)
        public = {module.name for module in addin.vba_project().modules if not module.is_private}
    assert public == {"Functions", "Sheet1", "ThisWorkbook"}
    project = CFB.from_bytes(archive.unpack(path.read_bytes())["xl/vbaProject.bin"])
    assert {entry.raw[67] for entry in project._directory if entry.name} == {1}  # Every node is black.


@pytest.mark.parametrize("name", templates.NAMES)
def test_a_template_is_valid_and_links_what_it_calls(name):
    path = ROOT / "workbooks" / f"{name}.xlsx"
    assert OpenXmlValidator().validate(path).errors == []
    parts = archive.unpack(path.read_bytes())
    called = {name for part in parts.values() for name in re.findall(rb"\[1\]!(\w+)\(", part)}
    assert called == set(re.findall(rb'definedName name="(\w+)"', parts["xl/externalLinks/externalLink1.xml"]))


def test_a_table_that_may_grow_has_room_in_an_excel_that_does_not_spill():
    sheet = archive.unpack((ROOT / "workbooks" / "validation.xlsx").read_bytes())["xl/worksheets/sheet1.xml"]
    [(first, last)] = re.findall(rb'<f t="array" ref="\D+(\d+):\D+(\d+)">[^<]*hxCompare', sheet)
    assert int(last) - int(first) >= len(METHODS)


@pytest.mark.parametrize("name", templates.NAMES)
def test_excel_shows_no_call_in_a_template_behind_an_at_sign(name):
    parts = archive.unpack((ROOT / "workbooks" / f"{name}.xlsx").read_bytes())
    cells = [cell for part in parts.values() for cell in re.findall(rb"<c [^>]*><f[^>]*>[^<]*\[1\]!", part)]
    assert cells
    assert [cell for cell in cells if b' cm="1"' not in cell] == []


def test_the_ribbon_has_each_button_and_template(tmp_path):
    ribbon = ElementTree.fromstring(archive.unpack(built(tmp_path).read_bytes())[xlam.RIBBON])
    controls = [control.attrib for control in ribbon.iter() if control.attrib]
    assert len({control["id"] for control in controls}) == len(controls)
    assert {"Calibrate", "Templates", "Explain", "Repair formulas", "Help", "Doctor"} < {c["label"] for c in controls}
    tags = {control["tag"] for control in controls if "tag" in control}
    assert tags | {"templates"} == {*(b.name for b in BUTTONS), *(f"templates.{name}" for name in templates.NAMES)}


def test_the_wizard_has_every_help_text(tmp_path):
    path = built(tmp_path)
    book = ElementTree.fromstring(archive.unpack(path.read_bytes())["xl/workbook.xml"])
    stored = {entry.get("name"): [text.text for text in entry[0]] for entry in book.findall(".//{*}definedName")}
    with ExcelFile(path) as addin:
        source = addin.get_module("Functions")
    for name, function in CATALOGUE.items():
        assert stored.get(name, []) == [argument.help for argument in function.arguments]
        summary = re.search(rf'Attribute {name}.VB_Description = "(.*)"', source)[1]
        assert summary.replace('""', '"') == function.summary


def test_any_folder_survives_as_ascii_source():
    folder = r"C:\José & Ωμέγα (😀)"
    paths = modules.sources(runtime.Runtime(folder, folder, folder))["Paths"]
    vba = Interpreter()
    vba.add_module(re.sub(r"GetSetting\(.*", "usual", paths), name="Paths")
    command = vba.run("ServerCommand", []).encode("utf-16", "surrogatepass").decode("utf-16")
    assert paths.isascii()
    assert command == rf'"{folder}\pythonw.exe" -I -m heston_xl.hosts.excel.server $(CLSID)'
