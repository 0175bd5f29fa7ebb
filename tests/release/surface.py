"""Everything that is public, found by asking the code as a user would.

`python -m tests.release.surface` adds what is new to `public.txt`. It never removes anything.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import openpyxl

import heston_xl as hx
from heston_xl import sheet
from heston_xl.book import schedules
from heston_xl.book.blotter_columns import BLOTTER_COLUMNS
from heston_xl.book.columns import COLUMNS
from heston_xl.cli.main import main
from heston_xl.hosts import spelling, templates
from heston_xl.hosts.excel import links
from heston_xl.models.base import Model
from heston_xl.models.registry import MODELS
from heston_xl.parsing.switches import Switch
from heston_xl.products.product import Product
from heston_xl.readers import scenario_table
from heston_xl.sheet import CATALOGUE
from tests.support import ROOT

RECORD = Path(__file__).with_name("public.txt")
_PREFACE = """\
# What heston-xl has made public: see docs/compatibility.md. Nothing here may be removed or changed.
# Record an addition with: python -m tests.release.surface
# A number before a name is its place or its code. A switch's names are written without case or punctuation.
"""
_UNKNOWN = "qqq"  # No list of choices holds it, so the refusal shows the list.
_BUILT_BY_USERS = (
    "DiscountCurve",
    "Frequency",
    "LocalVolSurface",
    "Market",
    "MarketMove",
    "Monitor",
    "Rate",
    "Schedule",
)
_CHOSEN_OUTPUTS = {"hxCalibrate": ("model", "summary", "fit"), "hxEstimate": ("summary", "model", "volatility")}


def surface():
    """Lists of facts, by subject."""
    parts = (_functions, _choices, _trades, _tables, _workbooks, _commands, _json, _python)
    return {subject: list(dict.fromkeys(facts)) for part in parts for subject, facts in part() if facts}


def recorded():
    text = re.sub(r"(?m)^#.*\n", "", RECORD.read_text(encoding="utf-8")).replace("\n    ", " ")
    return {
        subject: facts.split(" | ") for line in text.splitlines() if line for subject, facts in [line.split(": ", 1)]
    }


def missing(these, among):
    return [
        f"{subject}: {fact}" for subject, facts in these.items() for fact in facts if fact not in among.get(subject, ())
    ]


def gone(today):
    """What was recorded and no longer holds. Needing fewer arguments, or giving one a default, takes nothing away."""

    def holds(fact, facts):
        if needed := re.fullmatch(r"needs (\d+)", fact):
            return any(f"needs {count}" in facts for count in range(int(needed[1]) + 1))
        return fact in facts or any(each.startswith(f"{fact}=") for each in facts)

    return [
        f"{subject}: {fact}"
        for subject, facts in recorded().items()
        for fact in facts
        if not holds(fact, today.get(subject, ()))
    ]


def record():
    facts = recorded() if RECORD.exists() else {}
    for subject, found in surface().items():
        facts[subject] = list(dict.fromkeys([*facts.get(subject, ()), *found]))
    lines = (
        f"{subject}: {' | '.join(fact.replace(' ', chr(0)) for fact in facts[subject])}" for subject in sorted(facts)
    )
    wrap = {"subsequent_indent": "    ", "break_long_words": False, "break_on_hyphens": False}
    text = "\n".join(textwrap.fill(line, 120, **wrap).replace(chr(0), " ") for line in lines)
    RECORD.write_text(f"{_PREFACE}\n{text}\n", encoding="utf-8", newline="\n")


def command_parsers():
    """The parser of each command, and under "" that of the program."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=KeyboardInterrupt) as spy:
        main([])
    parser = spy.call_args.args[0]
    return {"": parser, **next(action.choices for action in parser._actions if isinstance(action.choices, dict))}


def _example(name, **changes):
    return CATALOGUE[name].call(**{**CATALOGUE[name].example, **changes})


def _placed(names):
    return [f"{place} {name}" for place, name in enumerate(names, 1) if name != ""]


def _offered(name, **changes):
    """The choices that a function offers where it is given `_UNKNOWN`."""
    with mock.patch.object(Switch, "code", autospec=True, side_effect=Switch.code) as spy:
        try:
            cells = [cell for row in _example(name, **changes) for cell in row]
            message = next((cell.message for cell in cells if isinstance(cell, sheet.CellError)), "")
        except hx.InputError as error:
            message = str(error)
    for switch, cell, *_ in (call.args for call in spy.call_args_list):
        if cell == _UNKNOWN and "settings" not in changes:
            return [f"{code} {word}" for word, code in switch._codes.items()]
    if "TRUE or FALSE" in message:
        return ["TRUE", "FALSE"]
    listed = re.search(r"one of: (.*?)\.(?: [A-Z]|$)", message)
    return listed[1].split(", ") if listed else []


def _functions():
    for name, function in CATALOGUE.items():
        needed = sum(not argument.optional for argument in function.arguments)
        yield f"{name} arguments", [f"needs {needed}", *_placed(argument.name for argument in function.arguments)]


def _choices():
    """Each switch and each setting, with its values."""
    for name, function in CATALOGUE.items():
        for argument in (argument.name for argument in function.arguments):
            if argument != "settings":
                yield f"{name} {argument}", _offered(name, **{argument: _UNKNOWN})
                continue
            yield f"{name} settings", (keys := _offered(name, settings=f"{_UNKNOWN}=1"))
            for key in (key for key in keys if key != "column"):  # Its choices are the user's own headings.
                value = f"a:{_UNKNOWN}" if key == "columns" else _UNKNOWN
                yield f"{name} setting {key}", _offered(name, settings=f"{key}={value}")
    yield "curve basis", _offered("aaOption_Heston_eu_p", df_crv_std=[0.05, _UNKNOWN])
    yield "curve accrual", _offered("aaOption_Heston_eu_p", df_crv_std=[0.05, 1, _UNKNOWN])
    yield "portfolio type", _offered("aaOption_Heston_eu_p", payoff_type=1, strike_tbl=[[1, _UNKNOWN, 50]] * 2)


def _trades():
    yield "trades columns", COLUMNS
    yield "blotter columns", BLOTTER_COLUMNS
    yield "scenarios columns", scenario_table._HEADINGS
    yield "schedules columns", schedules._OWN_COLUMNS.values()
    for column, kind in (("type", ""), ("style", "call"), ("barrier_type", "call"), ("average", "asian call")):
        trade = {"type": kind, "strike": 100, "expiry": 1, column: _UNKNOWN}
        yield f"trades {column}", _offered("hxPrice", trades=[[*trade], [*trade.values()]])


def _tables():
    """Headers and labels. A table keeps its width, since a wider one could not spill in an old workbook."""
    for name, model in MODELS.items():
        yield f"model {name} columns", _placed(["model", *model.columns])
    yield "model headings", _offered("hxModelInfo", model=[["model", _UNKNOWN], ["heston", 1]])
    for name in CATALOGUE:
        yield f"{name} result", [f"{len(_example(name)[0])} wide in its example"]
    headed = {
        **{f"hxQuotes {out}": _example("hxQuotes", settings=f"output={out}") for out in ("quotes", "dropped", "notes")},
        **{f"{name} {out}": _example(name, output=out) for name, outs in _CHOSEN_OUTPUTS.items() for out in outs},
        **{f"hxRisk {what}": _example("hxRisk", what=what) for what in ("vega", "vega grid", "quotes", "rates")},
        **{name: _example(name) for name in ("hxPaths", "hxScenarios", "hxPnL", "hxCashFlows")},
    }
    summary = headed.pop("hxCalibrate summary")
    headed |= {f"hxCalibrate summary {row[0]}": [row] for row in summary if row[0] in ("parameter", "expiry")}
    for subject, rows in headed.items():
        yield f"{subject} header", [f"{len(rows[0])} wide", *_placed(rows[0])]
    labelled = {"hxCalibrate summary": summary, "hxEstimate summary": headed["hxEstimate summary"]}
    for subject, rows in {**labelled, "hxModelInfo": _example("hxModelInfo")}.items():
        labels = [row[0] for row in rows]
        end = next((n for n, label in enumerate(labels) if label == "note" or str(label).endswith(".")), None)
        yield f"{subject} labels", _placed(labels[:end])
    two_rows = {"hxCalibrate": _example("hxCalibrate", output="summary", settings="model=double")}
    two_rows["hxModelInfo"] = _example("hxModelInfo", model=_example("hxCalibrate", settings="model=double"))
    for name, rows in two_rows.items():
        yield f"{name} labels of a second row", [row[0] for row in rows if str(row[0]).endswith("row 2")]


def _workbooks():
    yield "names that a saved workbook holds", [links.ADDIN_NAME, *map(spelling.calc_name, CATALOGUE)]
    yield "templates", templates.NAMES
    for name in templates.NAMES:
        names = openpyxl.load_workbook(ROOT / "workbooks" / f"{name}.xlsx", read_only=True).defined_names
        yield f"template {name} named ranges", sorted(name for name in names if name.startswith("hx_"))


def _commands():
    for command, parser in command_parsers().items():
        shown = [action for action in parser._actions if action.help != argparse.SUPPRESS]
        places = [f"{a.metavar}{'...' * (a.nargs == '+')}" for a in shown if not a.option_strings]
        flags = [
            f"{flag}{'' if a.nargs == 0 else ' VALUE'}{'...' * (a.nargs == '+')}"
            for a in shown
            for flag in a.option_strings
        ]
        choices = [f"{a.option_strings[0]} {choice}" for a in shown if a.option_strings for choice in a.choices or ()]
        needed = f"needs {sum(action.required for action in shown)}"
        yield f"heston-xl {command}".strip(), [needed, *_placed(places), *flags, *choices]


def _printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == 0
    return output.getvalue()


def _typed(record):
    kinds = {bool: "true or false", int: "number", float: "number", str: "text", list: "list"}
    return [f"{key} ({kinds[type(value)]})" for key, value in record.items()]


def _json():
    kept = Path(__file__).with_name("0.1.0")
    line = _printed("calibrate", str(kept / "chain.csv"), "--json")
    fit = json.loads(line)
    yield "JSON", _typed(fit)
    for key in ("params", "parameters", "expiries"):
        yield f"JSON {key}", _typed(fit[key][0])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit.json").write_text(line)
        market = ("--spot", "100", "--date", fit["date"])
        prices = _printed("price", str(kept / "trades.csv"), "--model", str(Path(folder, "fit.json")), *market)
    yield "heston-xl price header", _placed(prices.splitlines()[0].split(","))


def _signature(function):
    facts, parameters = [], inspect.signature(function).parameters.values()
    parameters = [each for each in parameters if each.name != "self" and not each.name.startswith("_")]
    for place, each in enumerate(parameters, 1):
        lead = {each.KEYWORD_ONLY: "", each.VAR_KEYWORD: "**"}.get(each.kind, f"{place} ")
        facts.append(f"{lead}{each.name}{'' if each.default is each.empty else f'={each.default!r}'}")
    return [f"needs {sum(each.default is each.empty and each.kind != each.VAR_KEYWORD for each in parameters)}", *facts]


def _python():
    yield "heston_xl", [*hx.__all__, "__version__"]
    yield "heston_xl.sheet", sheet.__all__
    yield "heston_xl.InputError", [f"is a {base.__name__}" for base in hx.InputError.__bases__]
    failed = _example("hxBlack", strike=[100, -1], stat=1)[0][1]
    yield (
        "heston_xl.sheet.CellError",
        [f"message is {type(failed.message).__name__}", f"kind.value is {failed.kind.value}"],
    )
    for name in hx.__all__:
        found = getattr(hx, name)
        if inspect.isfunction(found):
            yield f"heston_xl.{name}()", _signature(found)
        elif issubclass(found, Model):
            fields = [field.name for field in dataclasses.fields(found) if not field.name.startswith("_")]
            yield f"heston_xl.{name}()", _signature(found)
            yield f"heston_xl.{name}", [f"name is {found.name}", *fields]
        elif issubclass(found, Product) and found is not Product:
            yield f"heston_xl.{name}()", sorted(_signature(found))  # They are all keywords, in any order.
        elif name in _BUILT_BY_USERS:
            yield f"heston_xl.{name}()", _signature(found)
    yield "heston_xl.Heston.from_variances()", _signature(hx.Heston.from_variances)
    members = {name: member for name, member in vars(hx.Fit).items() if not name.startswith("_")}
    yield "heston_xl.Fit", [name + "()" * inspect.isfunction(member) for name, member in members.items()]
    yield "heston_xl.Fit.plot()", _signature(hx.Fit.plot)
    fit = hx.calibrate(Path(__file__).with_name("0.1.0") / "chain.csv")
    trades = [{"type": "call", "strike": 100, "expiry": 1}]
    yield "heston_xl.Fit.table() columns", list(fit.table())
    yield "heston_xl.Fit.dropped() columns", list(fit.dropped())
    yield "heston_xl.Fit.summary() keys", list(fit.summary())
    yield "heston_xl.greeks() keys", list(hx.greeks(fit.model, 100, 1, 100))
    yield "heston_xl.price_trades() columns", list(hx.price_trades(fit.model, trades, 100, "2027-01-15"))


if __name__ == "__main__":
    record()
