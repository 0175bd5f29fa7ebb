"""Writing a user's file."""

import contextlib
import os
from pathlib import Path

from heston_xl.errors import InputError


def write_whole(path: Path, data: bytes) -> None:
    """The file appears whole or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path} cannot be written: {error.strerror}.{hint}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
