"""Which code page a text file is in, when it is not Unicode."""

import contextlib
import re
from typing import NamedTuple

_WESTERN = "cp1252"
_BYTES_TO_JUDGE = 20_000
_LEAST_COMMON_SHARE = 0.8
_EAST_ASIAN_WORD = re.compile("[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7a3]{2}")


class _CodePage(NamedTuple):
    """`common` matches the two bytes of a character that its standard lists as being in everyday use."""

    name: str
    common: bytes
    market_characters: str


# Korean comes first, because its everyday characters have the bytes of everyday Chinese ones, but not the reverse.
_CODE_PAGES = (
    _CodePage("cp949", rb"[\xb0-\xc8][\xa1-\xfe]", "가일자종행사만기매수도호거래량"),
    _CodePage("gbk", rb"[\xb0-\xd7][\xa1-\xfe]", "价日期权买卖收盘量率码"),
    _CodePage("cp950", rb"[\xa4-\xc6].", "價日期權買賣收盤量率"),
    _CodePage("cp932", rb"[\x81-\x83\x88-\x98].", "価日付値権利終満期限月"),
)


def code_page(data: bytes) -> str:
    """Under a wrong code page, text does not decode, or turns into rare characters that stand alone."""
    sample = data if len(data) <= _BYTES_TO_JUDGE else data[:_BYTES_TO_JUDGE].rpartition(b"\n")[0]
    scores = {}
    for page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            text = sample.decode(page.name)
            letters = [letter for letter in text if letter.isalpha() and not letter.isascii()]
            common = sum(re.fullmatch(page.common, letter.encode(page.name)) is not None for letter in letters)
            if _EAST_ASIAN_WORD.search(text) and common >= _LEAST_COMMON_SHARE * len(letters):
                scores[page.name] = (len(set(letters) & set(page.market_characters)), common / len(letters))
    return max(scores, key=scores.__getitem__, default=_WESTERN)
