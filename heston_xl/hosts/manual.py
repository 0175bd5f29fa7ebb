"""The manual as web pages, for the Help button."""

import html
import itertools
import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

from heston_xl.errors import InputError
from heston_xl.files import write_making_folders

_FOLDERS = ("docs", "examples")
_FIRST_PAGE = Path("docs", "index.md")
_PACKAGE = Path(__file__).parents[1]
_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1f2328; max-width: 62em; margin: 0 auto 4em; padding: 0 1.5em }
nav { padding: 0.8em 0; border-bottom: 1px solid #d9dee7 }
h1, h2, h3 { color: #1f3864; line-height: 1.25 }
h2 { margin-top: 1.6em }
a { color: #1f5fa8 }
img { max-width: 100% }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1em 0 }
th, td { border: 1px solid #d9dee7; padding: 0.35em 0.7em; text-align: left; vertical-align: top }
th { background: #e8edf5 }
code { font: 0.88em ui-monospace, Consolas, monospace; background: #f3f5f8; padding: 0.1em 0.25em; border-radius: 3px }
pre { background: #f3f5f8; padding: 0.8em 1em; overflow-x: auto }
pre code { padding: 0 }
"""


def sources() -> Path:
    """The folder that holds docs/ and examples/. A wheel has them inside the package, and the project beside it."""
    return _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent


def write_manual(source: Path, target: Path) -> Path:
    """Renders each page and copies the pictures and the examples. Returns the first page."""
    paths = (path for folder in _FOLDERS for path in (source / folder).rglob("*"))
    files = {path.relative_to(source) for path in paths if path.is_file()}
    if _FIRST_PAGE not in files:
        raise InputError(f"The manual is missing: there is no {source / _FIRST_PAGE}. Install heston-xl again.")
    for file in files:
        content = (source / file).read_bytes()
        if file.suffix == ".md":
            write_making_folders(target / file.with_suffix(".html"), _page(file, content.decode(), files).encode())
        # An example that is open in Excel cannot be replaced, so a copy that is still right is left alone.
        elif not (target / file).is_file() or (target / file).read_bytes() != content:
            write_making_folders(target / file, content)
    return target / _FIRST_PAGE.with_suffix(".html")


def _page(file: Path, text: str, files: Collection[Path]) -> str:
    markdown = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
    tokens = markdown.parse(text)
    headings = _anchor_headings(tokens)
    for token in tokens:
        if token.children:
            token.children = _link_files(_relink(token.children, file.parent, files), file.parent, files)
    home = Path(os.path.relpath(_FIRST_PAGE.with_suffix(".html"), file.parent)).as_posix()
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(headings[0] if headings else file.stem)} - heston-xl</title>\n<style>{_STYLE}</style>\n"
        f'<nav><a href="{home}">heston-xl manual</a></nav>\n'
        f"{markdown.renderer.render(tokens, markdown.options, {})}</html>\n"
    )


def _anchor_headings(tokens: Sequence[Token]) -> list[str]:
    """Gives each heading the anchor that GitHub would, since the pages link to those. Returns the headings."""
    headings, seen = [], Counter[str]()
    for opening, content in itertools.pairwise(tokens):
        if opening.type == "heading_open":
            headings.append("".join(part.content for part in content.children or ()))
            anchor = re.sub(r"[^\w -]", "", headings[-1]).lower().replace(" ", "-")
            opening.attrSet("id", f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
            seen[anchor] += 1
    return headings


def _relink(tokens: Sequence[Token], folder: Path, files: Collection[Path]) -> list[Token]:
    """Points each link at the rendered page. One to a file that is not shipped keeps only its text."""
    kept, is_dead = [], False
    for token in tokens:
        if token.type == "link_open":
            address = _address(str(token.attrs["href"]), folder, files)
            is_dead = address is None
            token.attrSet("href", address or "")
        if not (is_dead and token.type in ("link_open", "link_close")):
            kept.append(token)
    return kept


def _address(link: str, folder: Path, files: Collection[Path]) -> str | None:
    parts = urlsplit(link)
    if parts.scheme or not parts.path:
        return link
    if Path(os.path.normpath(folder / unquote(parts.path))) not in files:
        return None
    return parts._replace(path=re.sub(r"\.md$", ".html", parts.path)).geturl()


def _link_files(tokens: Sequence[Token], folder: Path, files: Collection[Path]) -> list[Token]:
    """Makes a link of each name of a file beside the page, or the user could not find the installed examples."""
    linked, depth = [], 0
    for token in tokens:
        depth += {"link_open": 1, "link_close": -1}.get(token.type, 0)
        if (
            token.type == "code_inline"
            and not depth
            and token.content.endswith(".csv")
            and folder / token.content in files
        ):
            linked += [Token("link_open", "a", 1, attrs={"href": token.content}), token, Token("link_close", "a", -1)]
        else:
            linked.append(token)
    return linked
