"""Lines of JSON on the control socket, and their greatest length."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

LONGEST_REQUEST = 32 * 2**20  # a sheet and a table of the largest size, in Base64
_LONGEST_PATH = 100


@contextlib.contextmanager
def short_path(path: Path) -> Iterator[str]:
    """A name for the socket that fits the kernel's limit, however deep its folder."""
    if len(os.fsencode(path)) <= _LONGEST_PATH:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def encode(message: dict[str, Any]) -> bytes:
    return json.dumps(message).encode() + b"\n"
