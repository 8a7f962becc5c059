"""The files that `[laboratory]` names."""

from pathlib import Path

from counterpoise.metrology.errors import InputError


def configured_file(path: str | Path, key: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"laboratory.{key}: {path} cannot be read: {error.strerror}.") from None
