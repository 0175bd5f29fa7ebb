"""Rebuilds the generated files that are committed: the reference, workbooks, chains and the self-test's answers."""

import csv
import json
from pathlib import Path

from heston_xl.hosts import reference, templates
from heston_xl.hosts.self_test import examples
from heston_xl.reports.templates.desk_parts.example_market import MONDAY, TUESDAY, example_chain

ROOT = Path(__file__).parents[1]


def main() -> None:
    (ROOT / "docs" / "functions.md").write_text(reference.page(), encoding="utf-8", newline="\n")
    for name in templates.NAMES:
        (ROOT / "workbooks" / f"{name}.xlsx").write_bytes(templates.workbook(name, "excel"))
    for name, day in (("monday", MONDAY), ("tuesday", TUESDAY)):
        with (ROOT / "examples" / f"chain_{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(example_chain(day))
    lines = [f" {json.dumps(name)}: {json.dumps(rows)}" for name, rows in examples.calculated_answers().items()]
    examples.ANSWERS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
