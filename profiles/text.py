"""Reading a text file in whichever encoding it was saved."""

import codecs
from pathlib import Path

from profiles.errors import InputError, suggest


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"No file {path}; {_missing_file_hint(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}; check the path and its rights.") from None


def _missing_file_hint(path: Path) -> str:
    try:
        hint = suggest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return f"check the path: there is no folder {path.parent}."
    return hint if hint.endswith("?") else "check the path."


def decode(raw: bytes, path: Path, fallback: str | None = None) -> str:
    """Obey a byte-order mark. Without one the text is UTF-8, or failing that in the `fallback` code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:4096]:
        raise InputError(f"{path.name} is not a text file; save it as UTF-8 text (for a table: CSV).")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        if fallback:
            return raw.decode(fallback, errors="replace")
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8; save the file as UTF-8.") from None
