"""Rebuilds the generated files that are committed: the function reference and the workbooks."""

from pathlib import Path

from heston_xl.hosts import reference, templates

ROOT = Path(__file__).parents[1]


def main() -> None:
    (ROOT / "docs" / "functions.md").write_text(reference.page(), encoding="utf-8", newline="\n")
    for name in templates.NAMES:
        (ROOT / "workbooks" / f"{name}.xlsx").write_bytes(templates.workbook(name, "excel"))


if __name__ == "__main__":
    main()
