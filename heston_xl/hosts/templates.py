"""The template workbooks, in the spelling of either host."""

import importlib
import pkgutil
from pathlib import PurePath

from heston_xl.hosts.excel import links
from heston_xl.reports import templates
from heston_xl.reports.kit.book import Book
from heston_xl.sheet import CATALOGUE

NAMES = tuple(module.name for module in pkgutil.iter_modules(templates.__path__))


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def workbook(name: str, host: str, addin: PurePath | None = None) -> bytes:
    """`addin` is where Excel's add-in is installed, if that is known."""
    book = Book(CATALOGUE, links.PREFIX if host == "excel" else "")
    importlib.import_module(f"{templates.__name__}.{name}").build(book)
    return links.linked(book.close(), book.functions, addin) if host == "excel" else book.close()
