"""Every example in the manual runs with no warning, a result that it states is right, and its links lead somewhere.

A formula may use `NAMES`, and a command `FILES` or what an earlier example wrote. One with [brackets] or CAPITAL
placeholders is a synopsis, whose names are checked against the code.
"""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path
from unittest import mock

import pytest

from heston_xl.cli.main import main
from heston_xl.input_warnings import collecting_warnings
from heston_xl.sheet import CATALOGUE, CellError
from tests.formulas import evaluate
from tests.release.surface import command_parsers
from tests.support import ROOT, example_cells

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FILES = {"chain.csv": "chain.csv", "trades.csv": "trades.csv", "fit.json": "heston.json"}
_MODEL = [[0.2], [0.25], [1.5], [0.6], [-0.7]]
_TRADE = [["type", "strike", "expiry"], ["put", 100, "6M"]]
NAMES = {
    "price_u": 100, "d_v": "2027-01-15", "df_crv_std": 0.03, "df_crv_hld": 0.01, "model": _MODEL, "A1:A5": _MODEL,
    "trades": _TRADE, "trade": _TRADE, "expiries": [["3M"], ["1Y"]], "strikes": [80, 100, 120],
    "chain": [["Spot", 100, "Quote date", "2027-01-15", None, None], *CATALOGUE["hxQuotes"].example["chain"]],
    "history": CATALOGUE["hxEstimate"].example["history"],
}  # fmt: skip
_EXAMPLES = {name: name for name in ("chain_monday", "chain_tuesday", "blotter", "scenarios")} | {"closes": "history"}
NAMES |= {name: example_cells(f"{file}.csv") for name, file in _EXAMPLES.items()}
_CHANGE_THE_MACHINE = ("install", "uninstall", "doctor", "compile")  # tests/hosts runs these in a home of their own.

_CODE = re.compile(r"```(\w*)\n(.*?)```|`([^`]+)`(?:(?: gives| \|) (-?\d+\.?\d*)(?=[.,;]?(?:\s|$)))?", re.DOTALL)
_CALL = re.compile(r"=?((?:hx|aa)[A-Z]\w+)\((.*)\)")


def examples(text):
    """Python blocks, and formulas and commands with any result stated after them, in the page's order."""
    for language, block, inline, stated in _CODE.findall(text):
        if language == "python":
            yield "python", block, ""
            continue
        lines = re.sub(r"\s*\n +", " ", block).splitlines() if block else [" ".join(inline.split())]
        for line in (line.replace("\\|", "|") for line in lines):
            if line.startswith("heston-xl "):
                yield "command", line, ""
            elif _CALL.match(line):
                yield "formula", re.split(r"(?<=\))\s{2,}", line)[0], stated
            else:
                assert not re.search(r"\b(hx|aa)[A-Z]\w+\(", line), f"This example would not be run: {line}"


def ranges_in(text):
    """The tables that a page introduces as: The range `name`. A cell that is a number is one."""

    def cell(typed):
        return float(typed) if re.fullmatch(r"[\d.]+", typed) else typed or None

    tables = re.findall(r"The range `(\w+)`:\n\n((?:\|.*\n)+)", text)
    rows = {name: [line for line in lines.splitlines() if "---" not in line] for name, lines in tables}
    return {name: [[cell(each.strip()) for each in row.split("|")[1:-1]] for row in own] for name, own in rows.items()}


def named_range(name):
    if name == "xyz":
        return evaluate('=hxSnapshot(model, 100, "2027-01-15", 0.03, 0.01)', named_range)
    if name == "snapshot":  # as the Desk has it
        return named_range("tuesday")
    if name in ("monday", "tuesday"):
        return evaluate(f'=hxSnapshot(hxCalibrate(chain_{name},,,,,"snapshot"),,,,,,closes)', named_range)
    return NAMES[name]


def check_formula(formula, stated, own_ranges):
    name, inside = _CALL.fullmatch(formula).groups()
    if not formula.startswith("=") or "[" in inside:
        listed, declared = re.findall(r"\w+", inside), CATALOGUE[name].arguments
        assert listed == [each.name for n, each in enumerate(declared) if n < len(listed) or not each.optional], formula
        return
    rows = evaluate(formula, lambda name: own_ranges.get(name) or named_range(name))
    assert not isinstance(rows[0][-1], CellError), formula
    assert not (own_ranges and any(isinstance(cell, CellError) for row in rows for cell in row)), formula
    if stated:
        first = rows[1][0] if name == "hxValue" else rows[0][0]  # Its first row is a header.
        assert f"{first:.{len(stated.partition('.')[2])}f}" == stated, formula


def check_command(command):
    words = shlex.split(command, comments=True)[1:]
    words, output = (words[:-2], words[-1]) if ">" in words else (words, None)
    parser = command_parsers()["" if words[0].startswith("-") else words[0]]
    assert set(re.findall(r"--[\w-]+", command)) <= set(parser._option_string_actions), command
    mention = len(words) == 1 and any(action.required for action in parser._actions)
    if mention or re.search(r"\[|\b(?!XYZ)[A-Z]{3,}\b", command):
        return
    if words[0] in _CHANGE_THE_MACHINE or "--scheduler" in command:
        parser.parse_args(words[1:])
        return
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            status = main(words)
        except SystemExit as stop:  # --help and --version
            status = stop.code
    assert status == 0, command
    if output:
        Path(output).write_text(printed.getvalue(), encoding="utf-8")


def run_examples(text):
    for name, source in FILES.items():
        shutil.copy(ROOT / "tests" / "release" / "0.1.0" / source, name)
    shutil.copytree(ROOT / "examples", "examples", dirs_exist_ok=True)
    names = {}
    for kind, example, stated in examples(text):
        with contextlib.nullcontext() if stated else _in_a_hurry():
            if kind == "python":
                exec(example, names)
            elif kind == "command":
                check_command(example)
            else:
                check_formula(example, stated, ranges_in(text))


@contextlib.contextmanager
def _in_a_hurry():
    """An example that states no result is checked only for running without a warning, which needs little work."""
    with (
        mock.patch("heston_xl.engines.montecarlo.engine._STRUCTURED_SECONDS", 0.2),
        mock.patch("heston_xl.engines.pde.pricer.DEFAULT_TOLERANCE", 1e-3),
    ):
        yield


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert warnings_of_examples(page.read_text(encoding="utf-8")) == []


def warnings_of_examples(text):
    """Every warning about input, whether it went to a cell's log, a message or the console."""
    with mock.patch.object(collecting_warnings, "add", autospec=True, side_effect=collecting_warnings.add) as added:
        with collecting_warnings():
            run_examples(text)
        return [call.args[1] for call in added.call_args_list]


def test_an_example_with_a_warning_is_caught(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert warnings_of_examples("`=hxModelInfo({20,25,1.5,0.6,-0.7})`")


@pytest.mark.parametrize(
    "text",
    [
        '`=hxSwapStrike("variance", 1, d_v, {0.2,0.2,1,0.5,0})` gives 0.0401.',
        '| `=hxSwapStrike("variance", 1, d_v, {0.2,0.2,1,0.5,0})` | 0.05 |',
        "```\nhxModelInfo(model, [d_v], [d_exp])\n```",
        "```\nheston-xl calibrate absent.csv\n```",
        "`heston-xl calibrate FILE [--sport X]`",
        "`=2*hxModelInfo(model)`",
    ],
)
def test_a_wrong_example_is_caught(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        run_examples(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
