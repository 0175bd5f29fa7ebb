"""A table of a book's figures, as the console shows it."""

from heston_xl.reports.risk_tables import FigureTable, amount_decimals, incomplete_text


def table_as_text(table: FigureTable) -> str:
    decimals = amount_decimals([total.amount for _, totals in table.rows for total in totals])
    lines = [[*table.header, ""]]
    for label, totals in table.rows:
        amounts = ("-" if left_out and not amount else f"{amount:z,.{decimals}f}" for amount, left_out in totals)
        lines.append([label, *amounts, incomplete_text(totals)])
    first, *widths, _ = (max(map(len, column)) for column in zip(*lines, strict=True))
    rows = ("  ".join([label.ljust(first), *map(str.rjust, cells, widths), remark]) for label, *cells, remark in lines)
    return "\n".join([table.title, *(f"  {row}".rstrip() for row in rows)])
