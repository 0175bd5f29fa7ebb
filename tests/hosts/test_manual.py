"""Help opens the whole manual, and nothing in it leads nowhere."""

import shutil
import webbrowser
from urllib.parse import unquote, urlsplit

import lxml.html
import pytest

from heston_xl.hosts import buttons, manual, places
from tests.support import ROOT, loaded_by


@pytest.fixture
def source(tmp_path):
    for folder in ("docs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / "source" / folder)
    return tmp_path / "source"


def parsed(page):
    return lxml.html.document_fromstring(page.read_text(encoding="utf-8"))


def rendered(text, source, tmp_path):
    (source / "docs/trial.md").write_text(text, encoding="utf-8")
    return parsed(manual.write_manual(source, tmp_path / "out").with_name("trial.html"))


def test_every_link_and_picture_resolves(source, tmp_path):
    first = manual.write_manual(source, tmp_path / "out").resolve()
    pages = {page.resolve(): parsed(page) for page in (tmp_path / "out").rglob("*.html")}
    assert len(pages) == len([*source.rglob("*.md")])
    shutil.rmtree(source)
    reached = set()
    for page, tree in pages.items():
        assert (page.parent / tree.xpath("//nav/a/@href")[0]).resolve() == first
        for link in map(urlsplit, tree.xpath("//@href | //@src")):
            if not link.scheme:
                target = (page.parent / unquote(link.path)).resolve() if link.path else page
                assert target.is_file(), (page.name, link)
                assert not link.fragment or unquote(link.fragment) in pages[target].xpath("//@id"), (page.name, link)
                reached.add(target.name)
    assert {"slv.png", "README.html", "blotter.csv"} <= reached


def test_a_link_to_what_is_not_shipped_is_plain_text(source, tmp_path):
    text = "[The *code*](../heston_xl/files.py), [cells](cells.md#dates) and [a site](https://example.org/a.md)"
    [paragraph] = rendered(text, source, tmp_path).xpath("//p")
    assert paragraph.text_content() == "The code, cells and a site"
    assert paragraph.xpath("a/@href") == ["cells.html#dates", "https://example.org/a.md"]


def test_anchors_and_tables_are_as_on_github(source, tmp_path):
    text = "# A desk's `hx_model`, κ\n## Twice\n## Twice\n\n| a | b |\n| --- | --- |\n| `x\\|y` | <name> |\n"
    page = rendered(text, source, tmp_path)
    assert page.xpath("//@id") == ["a-desks-hx_model-κ", "twice", "twice-1"]
    assert [cell.text_content() for cell in page.xpath("//td")] == ["x|y", "<name>"]


def test_help_opens_the_first_page_and_has_the_functions(source, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(places, "home", lambda: tmp_path)
    monkeypatch.setattr(manual, "sources", lambda: source)
    monkeypatch.setattr(webbrowser, "open", opened.append)
    first = tmp_path / "scratch/manual/docs/index.html"
    assert buttons.press("help", "calc", []).message == f"No browser was found. The help is in {first}"
    assert opened == [first.as_uri()]
    assert {"hxcalibrate", "hxprice"} <= set(parsed(first.with_name("functions.html")).xpath("//h2/@id"))


def test_a_second_press_replaces_only_the_examples_that_differ(source, tmp_path):
    manual.write_manual(source, tmp_path / "out")
    same, changed = tmp_path / "out/examples/blotter.csv", tmp_path / "out/examples/notes.csv"
    changed.write_text("from an older release")
    before = same.stat().st_ino
    manual.write_manual(source, tmp_path / "out")
    assert same.stat().st_ino == before
    assert changed.read_bytes() == (source / "examples/notes.csv").read_bytes()


def test_a_missing_manual_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "sources", lambda: tmp_path)
    assert "The manual is missing" in buttons.press("help", "calc", []).message


def test_markdown_is_loaded_only_by_help():
    assert "markdown_it" not in loaded_by("import heston_xl.hosts.buttons")
