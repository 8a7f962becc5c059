"""The one place where a user's file is read."""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.document import Document, parse_toml
from counterpoise.procedures.sheets.encoding import decode

LARGEST_SHEET = 4 * 2**20
log = logging.getLogger(__name__)


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the file's name before each line of an InputError raised inside."""
    try:
        yield
    except InputError as error:
        lines = str(error).split("\n")
        raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None


def read_bytes(path: Path, largest: int, *, whole: bool = True) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}. Check its name.") from None
    if whole and len(data) > largest:
        raise InputError(f"The file is larger than the limit of {largest // 2**20} MiB.")
    return data


def read_text(path: Path, largest: int = LARGEST_SHEET) -> str:
    text, code_page = decode(read_bytes(path, largest))
    if code_page:
        log.warning("%s is not UTF-8, and was read as %s. Check its names.", path, code_page)
    return text


def read_document(path: Path) -> Document:
    return parse_toml(read_text(path))


def sync_folder(folder: Path) -> None:
    """A file's new name is on the disk only once its folder is."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
