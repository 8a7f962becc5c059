"""`counterpoise init`: a configuration from the ports that the user names, and no others."""

import os
from collections.abc import Sequence
from pathlib import Path

from counterpoise.drivers import probe
from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.errors import LinkError, PortError
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, MANUAL
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config, broker_table
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.procedures.sheets.schema import validate

# SBI goes first. Its questions mean nothing to an MT-SICS balance, whereas some SBI
# balances would take the S of an MT-SICS command for a restart.
PROBING_ORDER = ("sbi", "mt-sics")
HEADER = (
    "# Counterpoise. Relative paths start at this file. See docs/configuration.md for every"
    " key.\n\n"
)


def _split(argument: str) -> tuple[str, str]:
    protocol, _, port = argument.rpartition("=")
    return protocol, port if "://" in port or port == MANUAL else str(Path(port).absolute())


async def _balance(argument: str, *, asking: bool) -> Document:
    stated, address = _split(argument)
    if address == MANUAL:
        return {"protocol": MANUAL}
    if not asking:  # a rehearsal sends nothing
        return {"protocol": stated or PROBING_ORDER[0], "port": address}
    failure = None
    for protocol in [one_of(stated, BALANCES)] if stated else PROBING_ORDER:
        print(f"Asking {address} in {protocol}…", flush=True)
        try:
            port = await probe.search(BALANCES[protocol], BalanceSettings(Port(address)))
        except LinkError as error:
            if isinstance(error, PortError):
                raise
            failure = error
            continue
        serial = (
            {} if port.endpoint() else {"baud": port.baud, "bits": port.bits, "parity": port.parity}
        )
        return {"protocol": protocol, "port": address, **serial}
    raise LinkError(f"{failure} Nothing was written.")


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
) -> Document:
    """A configuration's tables, apart from where the store and the socket are."""
    document: Document = {}
    document["balance"] = _named(
        "balance", [await _balance(argument, asking=asking) for argument in balances]
    )
    if loggers:
        document["logger"] = _named(
            "room",
            [{"protocol": p or "vaisala-ptu300", "port": port} for p, port in map(_split, loggers)],
        )
    if mqtt:
        document["mqtt"] = broker_table(mqtt)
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
        raise InputError(
            "Name a balance's port, as in --balance /dev/ttyUSB0, or give --balance manual."
        )


def write_configuration(path: Path, tables: Document) -> None:
    text = as_text({"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}} | tables)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
