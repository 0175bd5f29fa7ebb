"""The words at the top of each sheet, and the list on the sheet Messages."""

from collections.abc import Sequence
from typing import NamedTuple

from heston_xl.notes import Note
from heston_xl.risk.snapshot import Snapshot
from heston_xl.sheet.cells import Rows

ERROR, WARNING, NOTE = _KINDS = "Error", "Warning", "Note"
_LONGEST_HEADLINE, _LONGEST_TEXT = 170, 2000  # characters


class DeskMessage(NamedTuple):
    kind: str
    about: str
    text: str

    @classmethod
    def of(cls, note: Note, about: str) -> "DeskMessage":
        return cls(WARNING if note.is_warning else NOTE, about, note.text)


def message_rows(messages: Sequence[DeskMessage]) -> Rows:
    """Errors come first, and then warnings."""
    return [[kind, about, sentence(text)] for kind, about, text in _in_order(messages)]


def status_rows(button: str, snapshot: Snapshot, counts: str, messages: Sequence[DeskMessage]) -> Rows:
    """A column of the status line, the worst message, and the number of errors."""
    spot = f"spot {snapshot.market.spot:,.7g}"
    line = "   |   ".join([snapshot.label, spot, f"model {snapshot.model.name}", counts])
    serious = [each for each in _in_order(messages) if each.kind != NOTE]
    if not serious:
        return [[f"{line}   |   no warnings"], [None], [0]]
    numbers = ((sum(each.kind == kind for each in serious), kind.lower()) for kind in (ERROR, WARNING))
    tally = " and ".join(counted(number, noun) for number, noun in numbers if number)
    errors = sum(each.kind == ERROR for each in serious)
    first = f"{serious[0].kind}: {sentence(serious[0].text, _LONGEST_HEADLINE)}"
    return [[f"{line}   |   {tally} from {button}, on the sheet Messages"], [first], [errors]]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def sentence(text: str, longest: int = _LONGEST_TEXT) -> str:
    """It gets a capital unless it begins with a name such as rho or vol_long."""
    first = text.partition(" ")[0]
    text = text[:1].upper() + text[1:] if first in ("the", "a", "an", "it", "its", "one", "no", "this") else text
    return text if len(text) <= longest else text[: longest - 3] + "..."


def _in_order(messages: Sequence[DeskMessage]) -> list[DeskMessage]:
    return sorted(dict.fromkeys(messages), key=lambda each: _KINDS.index(each.kind))
