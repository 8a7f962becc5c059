"""The pack that goes to a site, and the return that comes home.

Each file is a line that says what it is, a line with the SHA-256 of the rest, and compressed JSON.
"""

import hashlib
import json
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.results.result import Json
from counterpoise.procedures.sheets.document import Document
from counterpoise.records import json_codec
from counterpoise.records.events import Event, Person, Registered
from counterpoise.records.events.event_json import UNREADABLE, body_of, event_from_json

FORMAT = 1
LARGEST, LARGEST_UNPACKED = 16 * 2**20, 256 * 2**20
_HEADING = re.compile(rb"Counterpoise site (pack|return) ([0-9]{1,4})\n([0-9a-f]{64})\n")
NEWER = "A newer release wrote it. Install that release on this computer too."
DAMAGED = "It is damaged or cut short. Copy it again."


@dataclass(frozen=True, kw_only=True)
class Pack:
    id: str
    time: str
    laboratory: Document  # the keys of [laboratory] that a laptop needs
    keeper: str
    last_run: int
    people: list[Person]
    entries: list[Json]  # of the register, and then those of the earlier results


# An entry as the journal has it: seq, run, time, event, subject, body and hash.
Entry = tuple[int, int | None, str, str, str | None, str, str]


@dataclass(frozen=True, kw_only=True)
class Return:
    journal: list[Entry]  # the whole of the laptop's


F = TypeVar("F", Pack, Return)
_NAMES = {Pack: "pack", Return: "return"}


def as_bytes(file: Pack | Return) -> bytes:
    unpacked = json_codec.to_bytes(file)
    content = zlib.compress(unpacked)
    if len(content) > LARGEST - 100 or len(unpacked) > LARGEST_UNPACKED:
        raise InputError(
            f"The file would be larger than the limit of {LARGEST // 2**20} MiB. Pack fewer orders"
            " for one trip. Runs that are done can be exported one by one."
        )
    heading = f"Counterpoise site {_NAMES[type(file)]} {FORMAT}\n"
    return f"{heading}{hashlib.sha256(content).hexdigest()}\n".encode() + content


def read(kind: type[F], content: bytes) -> F:
    if len(content) > LARGEST:
        raise InputError(f"It is larger than the limit of {LARGEST // 2**20} MiB.")
    heading = _HEADING.match(content)
    if heading is None:
        is_ours = content.startswith(b"Counterpoise site")
        raise InputError(DAMAGED if is_ours else f"It is no {_NAMES[kind]} of Counterpoise.")
    if (name := heading[1].decode()) != _NAMES[kind]:
        use = "opened on the laptop" if name == "pack" else "merged in the laboratory"
        raise InputError(f"It is a {name}, which is {use}.")
    if int(heading[2]) > FORMAT:
        raise InputError(NEWER)
    packed, unpacker = content[heading.end() :], zlib.decompressobj()
    if hashlib.sha256(packed).hexdigest().encode() != heading[3]:
        raise InputError(DAMAGED)
    try:
        return json_codec.from_json(kind, json.loads(unpacker.decompress(packed, LARGEST_UNPACKED)))
    except (*UNREADABLE, zlib.error, RecursionError):
        raise InputError(DAMAGED) from None


def event_in(data: Json) -> Event:
    """An entry of a file. This release must know all that it holds, or a part would be lost."""
    try:
        event = event_from_json(data)
        is_whole = data.keys() - body_of(event).keys() <= {"event", "run", "seq", "time", "hash"}
    except UNREADABLE:
        raise InputError(NEWER) from None
    if not is_whole:
        raise InputError(NEWER)
    return event


def digest_of_facts(events: Iterable[Event]) -> str:
    """A hash of the register's entries among these, wherever they stand in a journal."""
    facts = [body_of(event) for event in events if isinstance(event, Registered)]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
