"""Who is logged in. It is kept in memory, so a restart logs everybody out."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from counterpoise.office.administration.staff import SignedIn
from counterpoise.records.user_files import UserFile

MOST_OF_A_PERSON = 10


def new_token() -> str:
    return secrets.token_urlsafe(32)


@dataclass
class Upload:
    """Files that are being looked at before they are imported."""

    files: dict[str, UserFile]
    values: dict[str, str]
    token: str = field(default_factory=new_token)
    columns: dict[str, str] = field(default_factory=dict)


@dataclass
class Session:
    person: SignedIn
    last_used: float
    form_token: str = field(default_factory=new_token)
    news: list[str] = field(default_factory=list)  # shown once, on the next page
    upload: Upload | None = None


class Sessions:
    def __init__(self, idle: float, clock: Callable[[], float] = time.time) -> None:
        self._idle, self.clock = idle, clock
        self._open: dict[str, Session] = {}

    def begin(self, person: SignedIn) -> str:
        theirs = [key for key, each in self._open.items() if each.person.name == person.name]
        for key in theirs[: 1 - MOST_OF_A_PERSON]:
            self.end(key)
        key = new_token()
        self._open[key] = Session(person, self.clock())
        return key

    def find(self, key: str, *, is_activity: bool) -> Session | None:
        now = self.clock()
        self._open = {
            k: each for k, each in self._open.items() if now - each.last_used < self._idle
        }
        session = self._open.get(key)
        if session and is_activity:
            session.last_used = now
        return session

    def end(self, key: str) -> None:
        self._open.pop(key, None)
