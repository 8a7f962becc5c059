"""Who is logged in. It is kept in memory, so a restart logs everybody out."""

import asyncio
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from counterpoise.office.administration.staff import SignedIn
from counterpoise.office.sites.packing import Packed
from counterpoise.records.user_files import UserFile

MOST_OF_A_PERSON, MOST_EXPIRED, MOST_FORMS = 10, 20, 500
T = TypeVar("T")


def keep_newest(kept: dict[str, T], key: str, value: T, most: int) -> None:
    kept[key] = value
    if len(kept) > most:
        del kept[next(iter(kept))]


def new_token() -> str:
    return secrets.token_urlsafe(32)


@dataclass
class Upload:
    """Files that are being looked at before they are imported."""

    files: dict[str, UserFile]
    values: dict[str, str]
    token: str = field(default_factory=new_token)
    columns: dict[str, str] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)  # a cell's text, and what it stands for


@dataclass
class Session:
    person: SignedIn
    last_used: float
    form_token: str = field(default_factory=new_token)
    news: list[str] = field(default_factory=list)  # shown once, on the next page
    upload: Upload | None = None
    packed: Packed | None = None  # for a site
    returned: Upload | None = None  # from one
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)  # one form is carried out at a time
    done: dict[str, str] = field(default_factory=dict)  # where each form that was sent has led


@dataclass(frozen=True)
class HeldForm:
    """A form that was sent after its login had expired. It has no password."""

    route: str
    path: str
    path_params: dict[str, object]
    query: bytes
    fields: list[tuple[str, str]]
    sender: Session | None  # unless the pages were restarted since


class Sessions:
    def __init__(self, idle: float, clock: Callable[[], float] = time.time) -> None:
        self._idle, self.clock = idle, clock
        self._open: dict[str, Session] = {}
        self._expired: dict[str, Session] = {}
        self._held: dict[str, HeldForm] = {}

    def begin(self, person: SignedIn) -> str:
        theirs = [key for key, each in self._open.items() if each.person.name == person.name]
        for key in theirs[: 1 - MOST_OF_A_PERSON]:
            self.end(key)
        key = new_token()
        self._open[key] = Session(person, self.clock())
        return key

    def find(self, key: str, *, is_activity: bool) -> Session | None:
        now = self.clock()
        for idle in [k for k, each in self._open.items() if now - each.last_used >= self._idle]:
            keep_newest(self._expired, idle, self._open.pop(idle), MOST_EXPIRED)
        session = self._open.get(key)
        if session and is_activity:
            session.last_used = now
        return session

    def end(self, key: str) -> None:
        self._open.pop(key, None)

    def expired(self, key: str) -> Session | None:
        return self._expired.get(key)

    def hold(self, form: HeldForm) -> str:
        """Keep a form until its sender has logged in again. Gives the token for it."""
        token = new_token()
        keep_newest(self._held, token, form, MOST_EXPIRED)
        return token

    def take_held(self, token: str, session: Session) -> HeldForm | None:
        form = self._held.get(token)
        if form is None or (form.sender and form.sender.person.name != session.person.name):
            return None
        if form.sender and session.upload is None:
            session.upload = form.sender.upload
        return form
