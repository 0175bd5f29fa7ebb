"""The template workbooks, in the spelling of either host."""

import contextlib
import importlib
from pathlib import PurePath

from heston_xl.errors import InputError, listed, refusal
from heston_xl.hosts import warm_up
from heston_xl.hosts.excel import links
from heston_xl.hosts.named_ranges import PREFIX, Ranges
from heston_xl.hosts.range_buttons import press_on_ranges
from heston_xl.numerics import code_cache
from heston_xl.progress import checkpoint
from heston_xl.reports import templates
from heston_xl.reports.kit.book import Workbook
from heston_xl.sheet import CATALOGUE

NAMES = (
    "desk", "structured_note", "option_pricer", "free_style_payoff", "volatility_surface", "calibration",
    "validation", "model_explained",
)  # fmt: skip
"""The modules of `reports.templates`, in the order of the menu."""


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def workbook(name: str, host: str, addin: PurePath | None = None) -> bytes:
    """`addin` is where Excel's add-in is installed, if that is known."""
    book = Workbook(CATALOGUE, links.PREFIX if host == "excel" else "", _tables_of_button)
    importlib.import_module(f"{templates.__name__}.{name}").build(book)
    return links.linked(book.close(), book.functions, addin) if host == "excel" else book.close()


def _tables_of_button(button: str, ranges: Ranges) -> Ranges:
    return press_on_ranges(button, {name.removeprefix(PREFIX): cells for name, cells in ranges.items()}).tables


def stored(name: str, host: str) -> bytes:
    """As `workbook`, but built once and kept with the compiled code. Building it calculates every cell."""
    if name not in NAMES:
        raise refusal("The template", name, f"be one of {listed(NAMES)}")
    path = warm_up.kept_file(f"{name}-{host}")
    if (content := code_cache.read_checked(path)) is None:
        content = workbook(name, host)
        checkpoint()  # A book that was stopped has returned only some of its rows.
        with contextlib.suppress(InputError):  # A folder that cannot be written only costs time.
            code_cache.write_checked(path, content)
    return content
