"""Asking for a password: unseen on a terminal, and otherwise as a line of standard input."""

import getpass
import sys

from counterpoise.metrology.errors import InputError, plain


def _line() -> str:
    """Read one line. It is read byte by byte, since the lines after it may be a run's answers."""
    source, line = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer), b""
    while len(line) < 1000 and (byte := source.read(1)) not in (b"", b"\n"):
        line += byte
    return line.decode("utf-8-sig", "replace").removesuffix("\r")


def _ask(what: str) -> str:
    try:
        if sys.stdin is None:
            raise EOFError
        if sys.stdin.isatty():
            answer = getpass.getpass(f"{plain(what)}: ")
        else:
            print(f"{plain(what)}:", file=sys.stderr, flush=True)
            answer = _line()
    except (EOFError, OSError):
        answer = ""
    if not answer:
        raise InputError("No password was given. Type it, or send it as a line on standard input.")
    return answer


def ask_password(name: str) -> str:
    return _ask(f"Password of {name}")


def ask_new_password(name: str) -> str:
    password = _ask(f"New password for {name}")
    if sys.stdin.isatty() and _ask("The same again") != password:
        raise InputError("The two differ. Nothing was changed.")
    return password
