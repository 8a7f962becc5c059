"""The file beside the store that lists the certificate numbers which this computer has given.

It outlives a store that is damaged. It exists only while it is complete: it is begun with all
the numbers that the store knows, and nothing is issued unless its number can be added.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from counterpoise.metrology.errors import InputError
from counterpoise.records.durable_files import replace_file

# Earlier releases also kept lists that were not complete. The last such remark holds.
_INCOMPLETE = "# Numbers are missing above: the list was lost."
_COMPLETE = "# The missing numbers have been stated."


def path_beside(store: Path) -> Path:
    return store.with_name(f"numbers-of-{store.name}.txt")


def _unusable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"The list of certificate numbers, {path}, cannot be used: {error.strerror}. Nothing was"
        " changed. Check its owner, its permissions and the room on its disk."
    )


def _lines(path: Path) -> list[str]:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except FileNotFoundError:
        return []
    except OSError as error:
        raise _unusable(path, error) from None
    return [line.strip() for line in text.split("\n") if line.strip()]


def numbers_in(path: Path) -> list[str]:
    return [line for line in _lines(path) if line not in (_INCOMPLETE, _COMPLETE)]


def all_in_folder(store: Path) -> list[Path]:
    """The lists of every store that has been in this folder."""
    return sorted(store.parent.glob(path_beside(Path("*")).name))


def is_complete(path: Path) -> bool:
    remarks = [line for line in _lines(path) if line in (_INCOMPLETE, _COMPLETE)]
    return path.exists() and remarks[-1:] != [_INCOMPLETE]


def write(path: Path, numbers: Sequence[str]) -> None:
    """Make the list anew. The caller vouches that these are all."""
    content = "".join(f"{number}\n" for number in dict.fromkeys(numbers))
    try:
        replace_file(path, content.encode(), is_shared=True)
    except OSError as error:
        raise _unusable(path, error) from None


def add(path: Path, number: str) -> None:
    """Add a number to a list that exists. It is on the disk when this returns."""
    try:
        with path.open("r+b") as file:
            content = file.read()
            # A full disk may have cut the last line short.
            start = "\n" if content and not content.endswith(b"\n") else ""
            file.write(f"{start}{number}\n".encode())
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise _unusable(path, error) from None
