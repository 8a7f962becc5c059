"""`counterpoise init`: a configuration from the ports that the user names, and no others."""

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


async def _balance(argument: str) -> Document:
    stated, address = _split(argument)
    if address == MANUAL:
        return {"protocol": MANUAL}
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


async def write_configuration(
    path: Path, balances: Sequence[str], loggers: Sequence[str], mqtt: str | None
) -> None:
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it first.")
    if not balances:
        raise InputError(
            "Name a balance's port, as in --balance /dev/ttyUSB0, or give --balance manual."
        )
    document: Document = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}
    document["balance"] = _named("balance", [await _balance(argument) for argument in balances])
    if loggers:
        document["logger"] = _named(
            "room",
            [{"protocol": p or "vaisala-ptu300", "port": port} for p, port in map(_split, loggers)],
        )
    if mqtt:
        document["mqtt"] = broker_table(mqtt)
    validate(Config, document)
    try:
        path.write_text(HEADER + to_toml(document), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
