"""What a host hands to a button, and what the button has it write.

A button sees a workbook only through the ranges whose names begin with `hx_`. Those that begin with `hx_out_` take
results, and arrive blank.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from heston_xl.sheet.cells import Rows
from heston_xl.sheet.functions.checksum import hxChecksum

PREFIX = "hx_"
RESULT = "out_"
BELOW = " below"
"""A host sends the rows under the quotes too, by the name of their range with this after it."""

Ranges = Mapping[str, Rows]
"""The cells of each named range, by its name in lower case without the prefix."""


@dataclass(frozen=True)
class ButtonOutcome:
    """`writes` go into the first cells of their ranges. Each of the `tables` replaces all that its range holds."""

    message: str = ""
    writes: Ranges = field(default_factory=dict)
    tables: Ranges = field(default_factory=dict)


def checksums(ranges: Ranges) -> Rows:
    """A column with the name and the checksum of each input. A workbook compares them with those of its cells now."""
    inputs = sorted(name for name in ranges if not name.startswith(RESULT) and not name.endswith(BELOW))
    return [[f"{name} {hxChecksum(ranges[name])[0][0]}"] for name in inputs]
