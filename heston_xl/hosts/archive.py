"""Zip files as dictionaries of parts: a workbook, an Excel add-in and a Calc extension are each one."""

import io
import zipfile
from collections.abc import Mapping


def unpack(archive: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def pack(parts: Mapping[str, bytes]) -> bytes:
    """The same parts always give the same bytes."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as opened:
        for name, content in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            opened.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def insert(parts: dict[str, bytes], name: str, before: str, text: str) -> None:
    """Puts `text` before the first `before` in a part."""
    place = parts[name].index(before.encode())
    parts[name] = parts[name][:place] + text.encode() + parts[name][place:]
