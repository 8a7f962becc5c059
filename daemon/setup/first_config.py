"""`counterpoise init`: a configuration from the ports that the user names, and no others."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from counterpoise.drivers import detecting, probe
from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.errors import LinkError, PortError
from counterpoise.drivers.link import Trace
from counterpoise.drivers.messages import grams_of
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, DECODERS, MANUAL, OTHER_SPELLINGS, PATTERN
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config, broker_table
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.procedures.sheets.fields import choose
from counterpoise.procedures.sheets.schema import validate

# SBI goes first. Its questions mean nothing to an MT-SICS balance, whereas some SBI
# balances would take the S of an MT-SICS command for a restart.
PROBING_ORDER = ("sbi", "mt-sics", "radwag", "mettler-at")
TIME_TO_PRINT = 120.0  # s
HEADER = "# Counterpoise. Relative paths start at this file. See docs/keys.md for every key.\n\n"


def _split(argument: str) -> tuple[str, str]:
    protocol, _, port = argument.rpartition("=")
    return protocol, port if "://" in port or port == MANUAL else str(Path(port).absolute())


async def find_balance(
    protocol: str | None,
    settings: BalanceSettings,
    tell: Callable[[str], None],
    *,
    only_listen: bool = False,
    trace: Trace | None = None,
) -> tuple[str, Port]:
    """Find a balance's protocol and serial settings.

    It listens first. Only a port that is silent, or has a make that may be asked, is asked.
    """
    port = settings.port
    if protocol == PATTERN:
        raise InputError("A pattern and its settings come from a capture of the balance. Make one.")
    if only_listen or (protocol and BALANCES[protocol].only_listens):
        heard = await detecting.listen(port, settings.timeout, tell, trace)
        tell(str(heard))
        if (
            protocol
            and BALANCES[protocol].only_listens
            and grams_of(DECODERS[protocol](heard.line)) is not None
        ):
            return protocol, heard.port
        if heard.listener is None or (protocol and BALANCES[protocol].only_listens):
            advice = f"Try {heard.listener}." if heard.listener else "Choose its standard format."
            raise LinkError(
                f"That line cannot be read by listening{f' as {protocol}' if protocol else ''}. "
                f"{advice}"
            )
        return heard.listener, heard.port
    candidates = [protocol] if protocol else list(PROBING_ORDER)
    if overheard := await detecting.overhear(port, trace):
        tell(str(overheard))
        is_a_listeners = BALANCES[overheard.protocol].only_listens
        if is_a_listeners and protocol is None:
            return overheard.protocol, overheard.port
        if is_a_listeners and grams_of(DECODERS[candidates[0]](overheard.line)) is None:
            raise LinkError(f"Nothing was sent to it. Use the protocol {overheard.protocol}.")
        candidates.sort(key=lambda name: name != overheard.protocol)
    failures = []
    for name in candidates:
        tell(f"Asking {port.address} in {name}…")
        try:
            return name, await probe.search(BALANCES[name], settings, trace)
        except PortError:
            raise
        except LinkError as error:
            failures.append(error)
    if protocol:
        raise failures[0]
    raise LinkError(
        f"No answer came from {port.address} in {', '.join(candidates)}. Check the cable, the"
        " handshake, and that the balance is not in printer mode. Another make can only be"
        " listened to.",
        Need.LISTENING,
    )


async def _balance(argument: str, *, asking: bool, only_listen: bool) -> Document:
    stated, address = _split(argument)
    if address == MANUAL:
        return {"protocol": MANUAL}
    if not asking:  # a rehearsal sends nothing
        return {"protocol": stated or PROBING_ORDER[0], "port": address}
    protocol = (
        choose(stated, {name: name for name in BALANCES} | OTHER_SPELLINGS) if stated else None
    )
    settings = BalanceSettings(
        Port(address, *BALANCES[protocol or "mt-sics"].usual_settings[0]), TIME_TO_PRINT
    )
    try:
        protocol, port = await find_balance(
            protocol, settings, partial(print, flush=True), only_listen=only_listen
        )
    except PortError:
        raise
    except LinkError as error:
        raise LinkError(f"{error} Nothing was written.") from None
    serial = (
        {} if port.endpoint() else {"baud": port.baud, "bits": port.bits, "parity": port.parity}
    )
    return {"protocol": protocol, "port": address, **serial}


def _named(stem: str, tables: Sequence[Document]) -> list[Document]:
    return [
        {"name": f"{stem}-{n}" if len(tables) > 1 else stem, **table}
        for n, table in enumerate(tables, 1)
    ]


async def described(
    balances: Sequence[str],
    loggers: Sequence[str],
    mqtt: str | None,
    laboratory: Document | None,
    *,
    asking: bool = True,
    only_listen: bool = False,
) -> Document:
    """A configuration's tables, apart from where the store and the socket are."""
    document: Document = {}
    document["balance"] = _named(
        "balance",
        [await _balance(argument, asking=asking, only_listen=only_listen) for argument in balances],
    )
    if loggers:
        document["logger"] = _named(
            "room",
            [{"protocol": p or "vaisala-ptu300", "port": port} for p, port in map(_split, loggers)],
        )
    if mqtt:
        document["mqtt"] = broker_table(mqtt)
    document["dcc"] = {"layout": "dkd"}
    if laboratory:
        document["laboratory"] = laboratory
    return document


def as_text(document: Document) -> str:
    validate(Config, document)
    return HEADER + to_toml(document)


def require_new(path: Path, balances: Sequence[str]) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    if not balances:
        raise InputError("Name a balance's port, or say that its readings are typed.", Need.PORT)


def write_configuration(path: Path, tables: Document) -> None:
    text = as_text({"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}} | tables)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
