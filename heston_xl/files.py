"""A user's file: read within a limit, and written whole or not at all, never over an input."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from heston_xl.errors import InputError, refusal

FileName = str | os.PathLike[str]

LARGEST_FILE = 100_000_000  # bytes
TABLE_ENDINGS = (".csv", ".xlsx")
_PIECE = 100_000


def check_ending(path: FileName, subject: str, endings: Sequence[str] = TABLE_ENDINGS) -> None:
    if Path(path).suffix.lower() not in endings:
        raise refusal(subject, os.fspath(path), f"end in {' or '.join(endings)}")


def read_whole(path: FileName, largest: int = LARGEST_FILE) -> bytes:
    try:
        with Path(path).open("rb") as file:
            # A pipe has no size. In pieces, as one read would set aside the whole limit.
            pieces = 0 if (size := os.fstat(file.fileno()).st_size) > largest else largest // _PIECE + 1
            data = b"".join(file.read(_PIECE) for _ in range(pieces))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {_reason(error)}.") from None
    if max(size, len(data)) > largest:
        raise InputError(f"{path} is larger than the limit, {largest // 10**6} MB.")
    return data


def write_whole(path: FileName, data: bytes) -> None:
    """The file appears whole or not at all. As with a plain write, a link is followed and permissions are kept."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError(None, "it is read-only, or not a file")
        _replace(target, data)
    except (OSError, ValueError) as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path} cannot be written: {_reason(error)}.{hint}") from None


def write_making_folders(path: Path, data: bytes) -> None:
    with contextlib.suppress(OSError):  # Writing then says what is wrong.
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, data)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # A new file, or a disk without permissions
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def check_outputs(outputs: Mapping[str, FileName], inputs: Iterable[FileName]) -> None:
    """Refuses an output that is an input or another output, under any name. Messages call each by its key."""
    taken = {_identity(name): f"the input {Path(name).name}" for name in inputs}
    for subject, name in outputs.items():
        if (identity := _identity(name)) in taken:
            raise refusal(subject, os.fspath(name), f"not overwrite {taken[identity]}")
        if not os.path.isdir(Path(name).parent):
            raise refusal(subject, os.fspath(name), "be in a folder that exists")
        taken[identity] = f"the file of {subject}"


def _identity(name: FileName) -> object:
    with contextlib.suppress(OSError, ValueError):
        if (status := os.stat(name)).st_ino:  # Some network drives number no file.
            return status.st_dev, status.st_ino
    with contextlib.suppress(OSError, ValueError):
        return os.path.normcase(os.path.realpath(name))
    return name
