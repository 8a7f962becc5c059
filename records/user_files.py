"""The one place where a user's file is read."""

import logging
from dataclasses import dataclass
from pathlib import Path

from counterpoise.metrology.errors import InputError, naming
from counterpoise.procedures.sheets.document import Document, parse_toml
from counterpoise.procedures.sheets.encoding import decode

LARGEST_SHEET, LARGEST_TABLE = 4 * 2**20, 16 * 2**20
log = logging.getLogger(__name__)


def read_bytes(path: Path, largest: int, *, whole: bool = True) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        advice = "Check who may read it" if isinstance(error, PermissionError) else "Check its name"
        raise InputError(f"The file cannot be read: {error.strerror}. {advice}.") from None
    if whole:
        _require_within(data, largest)
    return data


def _require_within(data: bytes, largest: int) -> None:
    if len(data) > largest:
        raise InputError(f"The file is larger than the limit of {largest // 2**20} MiB.")


def _tell_of_code_page(path: Path, code_page: str) -> None:
    log.warning("%s is not UTF-8, and was read as %s. Check its names.", path, code_page)


def read_text(path: Path, largest: int = LARGEST_SHEET) -> str:
    text, code_page = decode(read_bytes(path, largest))
    if code_page:
        _tell_of_code_page(path, code_page)
    return text


def read_password(file: str) -> str:
    with naming(file):
        return read_text(Path(file)).rstrip("\n")


@dataclass(frozen=True)
class UserFile:
    """A file's content. The user's own process reads it, so the service opens nothing for them."""

    path: str  # as the user named it, for messages
    content: bytes
    encoding: str | None = None  # if the user has stated it

    @classmethod
    def read(
        cls, path: Path, largest: int = LARGEST_TABLE, encoding: str | None = None
    ) -> "UserFile":
        with naming(path):
            file = cls(str(path), read_bytes(path, largest), encoding)
            if not file.is_a_workbook and (code_page := decode(file.content, encoding)[1]):
                _tell_of_code_page(path, code_page)
        return file

    def __str__(self) -> str:
        return self.path

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def is_a_workbook(self) -> bool:
        return self.content[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

    def text(self) -> str:
        return decode(self.content, self.encoding)[0]

    def document(self) -> Document:
        _require_within(self.content, LARGEST_SHEET)
        return parse_toml(self.text())


def read_document(path: Path) -> Document:
    return parse_toml(read_text(path))
