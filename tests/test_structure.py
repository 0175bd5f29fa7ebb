"""Rules of the package's design, checked on its source. Each check is also shown to catch a planted fault."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest

import heston_xl.sheet  # noqa: F401 - it loads every product
from heston_xl.products.claim import Claim
from heston_xl.products.product import Product
from tests.support import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path.read_text(encoding="utf-8")
    for path in (ROOT / "heston_xl").rglob("*.py")
}


def sources_in(*packages):
    return {name: text for name, text in SOURCES.items() if name.partition(".")[2].startswith(packages)}


def import_cycle(sources):
    """Imports inside functions count. The top of the package is a lazy index of names, and imports nothing to run."""
    graph = defaultdict(set)
    for module, text in sources.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names} & sources.keys()
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    if alias.name != "__version__":
                        graph[module] |= {inner if inner in sources else node.module} & sources.keys()
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_import_cycle():
    assert import_cycle(SOURCES) is None


def test_a_cycle_through_a_function_is_seen():
    planted = SOURCES["heston_xl.engines.base"] + "\ndef f():\n    from heston_xl.pricing import value"
    assert "heston_xl.pricing.value" in import_cycle(SOURCES | {"heston_xl.engines.base": planted})


def subclasses(kind):
    return {name for each in kind.__subclasses__() for name in (each.__name__, *subclasses(each))}


def type_tests(text):
    """The kinds of trade that the source tests for, by isinstance, match or a comparison."""
    kinds, tested = subclasses(Claim) | subclasses(Product), []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            tested.append(node.args[1])
        elif isinstance(node, ast.MatchClass):
            tested.append(node.cls)
        elif isinstance(node, ast.Compare):
            tested += [each for each in (node.left, *node.comparators) if not isinstance(each, ast.Call)]
    return {word for node in tested for word in re.findall(r"\w+", ast.unparse(node))} & kinds


def test_nothing_tests_for_a_kind_of_trade():
    assert type_tests("isinstance(x, Asian | AsianClaim)\ntype(x) is ScheduledClaim") == {
        "Asian",
        "AsianClaim",
        "ScheduledClaim",
    }
    assert {name: found for name, text in SOURCES.items() if (found := type_tests(text))} == {}


def test_only_the_registered_speed_ups_know_an_exotic_product():
    exotic = "asian|cliquet|forward_start|lookback|scheduled_option|touch|variance"
    products = re.compile(rf"products\.({exotic}|corridor|autocallable|tarf|accumulator|range_accrual|custom)\b")
    users = {name for name, text in sources_in("engines", "pricing", "book").items() if products.search(text)}
    registries = "montecarlo.variance_reduction pde.contract transforms.engine transforms.averages transforms.variance"
    registries += " montecarlo.asians"
    assert users == {f"heston_xl.engines.{name}" for name in registries.split()}


def prose_tests(text):
    """Comparisons with a help text, and searches of a note's or a message's wording."""
    prose = re.compile(r"(parameter\.meaning|\.(help|description)|\b(note|remark|message)(\.text)?)$")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            has_text = any(isinstance(side, ast.Constant) and isinstance(side.value, str) for side in sides)
            if has_text and any(prose.search(ast.unparse(side)) for side in sides):
                yield ast.unparse(node)
        elif isinstance(node, ast.Attribute) and node.attr in ("startswith", "endswith"):
            yield from prose.findall(ast.unparse(node.value))


def test_no_wording_decides_anything():
    assert len([*prose_tests('parameter.meaning == "volatility"\nnote.startswith("Warning")\n"x" in gap.message')]) == 3
    assert {name: found for name, text in SOURCES.items() if (found := [*prose_tests(text)])} == {}


@pytest.mark.parametrize("word", [r"price_u\b", "df_crv", r"\bd_(v|mkt|exp)\b", r"_tbl\b", "param_rng", '"settings: '])
def test_the_core_names_no_argument_of_a_worksheet_function(word):
    core = sources_in(
        "market", "products", "models", "engines", "pricing", "calibration", "analytics", "quotes", "book"
    )
    assert any(re.search(word, text) for text in SOURCES.values())
    assert [name for name, text in core.items() if re.search(word, text)] == []


def test_each_type_name_has_one_meaning():
    homes = defaultdict(list)
    for module, text in SOURCES.items():
        for node in ast.parse(text).body:
            name = node.name if isinstance(node, ast.ClassDef) else ""
            name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else name
            if re.fullmatch(r"_?[A-Z][a-z]\w*", name):
                homes[name.lstrip("_")].append(module)
    assert len(homes) > 100
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
