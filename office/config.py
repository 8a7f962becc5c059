"""The configuration file."""

import codecs
import os
import re
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, SecretStr, model_validator

from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.changer import ChangerSettings
from counterpoise.drivers.loggers import LoggerSettings
from counterpoise.drivers.port import HANDSHAKES, PARITIES, Port
from counterpoise.drivers.protocols import BALANCES, CHANGERS, LOGGERS, MANUAL, OTHER_SPELLINGS
from counterpoise.language.needs import Need
from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.errors import InputError, naming, nearest, quoted
from counterpoise.metrology.units import find_unit
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.encoding import decode
from counterpoise.procedures.sheets.schema import Table, respell, validate
from counterpoise.records.air.sensor_certificate import QuantityName, SensorCertificate
from counterpoise.records.user_files import LARGEST_SHEET, read_bytes, read_document, read_password

LOOPBACK = ("127.0.0.1", "::1", "localhost")
SYSTEM_STATE = Path("/var/lib/counterpoise")
_LINE_ENDS = {"crlf": b"\r\n", "cr": b"\r", "lf": b"\n"}
Wait = Annotated[f.Duration, f.within(0.001, 86400, " s")]
SbiCommand = Annotated[str, f.choice("T", "U", "V", "f3_", "f4_")]
Parity = Annotated[str, f.choice(*PARITIES, also={name[0]: name for name in PARITIES})]
Handshake = Annotated[str, f.choice(*HANDSHAKES, also={"xon/xoff": "xonxoff", "rts/cts": "rtscts"})]


def _secret(value: Any) -> SecretStr:
    if not isinstance(value, str):
        raise InputError("Put the password in quotes.")
    return SecretStr(value)


class InstrumentConfig(Table):
    name: f.Id
    id: f.Id | None = None  # in the register, if it is not `name`
    port: f.Text | None = None
    baud: Annotated[f.Whole, f.within(50, 1_000_000)] | None = None
    bits: Annotated[f.Whole, f.within(7, 8)] | None = None
    parity: Parity | None = None
    stop_bits: Annotated[f.Whole, f.within(1, 2)] = 1
    handshake: Handshake = "none"
    line_end: Annotated[str, f.choice(*_LINE_ENDS)] = "crlf"
    serial: f.Text = ""
    simulated: bool = False

    @property
    def known_as(self) -> str:
        """Its id in the register."""
        return self.id or self.name

    def _port(self, usual: tuple[int, int, str]) -> Port:
        if self.port is None:
            raise InputError("`port` is needed, such as /dev/ttyUSB0 or socket://host:port.")
        setting = self.baud or usual[0], self.bits or usual[1], self.parity or usual[2]
        return Port(self.port, *setting, self.stop_bits, self.handshake)


class ChangerConfig(Table):
    protocol: Annotated[str, f.choice(*CHANGERS)]
    port: f.Text | None = None
    baud: Annotated[f.Whole, f.within(50, 1_000_000)] = 115_200
    places: Annotated[f.Whole, f.within(2, 100)] = 4
    timeout: Wait = 120.0
    braking: f.Duration = 35.0
    loading_offset: Annotated[f.Whole, f.within(-99, 99)] | None = None

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if CHANGERS[self.protocol].has_own_port:
            if self.port is None:
                raise InputError("`port` is needed, such as /dev/ttyUSB1 or socket://host:port.")
        elif self.port or self.places != 4:
            raise InputError("A turntable has four `places`, and is on its balance's `port`.")
        self.settings()
        return self

    def settings(self) -> ChangerSettings:
        port = Port(self.port, self.baud) if self.port else None
        return ChangerSettings(self.places, self.timeout, self.braking, port)


class BalanceConfig(InstrumentConfig):
    protocol: Annotated[str, f.choice(*BALANCES, MANUAL, also=OTHER_SPELLINGS)]
    changer: ChangerConfig | None = None
    logger: f.Ids | None = None
    settle: f.Duration = 5.0
    timeout: Wait = 60.0
    reply_timeout: Wait = 3.0
    adjust_timeout: Wait = 300.0
    poll: Wait = 0.25
    output: Annotated[str, f.choice("detect", "request", "auto-print")] = "detect"
    zero_command: SbiCommand = "T"
    tare_command: SbiCommand = "T"
    doors: bool | None = None
    door: Annotated[str, f.choice("right", "left")] = "right"
    display: bool | None = None

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.protocol != MANUAL:
            self.settings()
        if self.changer and (self.protocol == MANUAL or BALANCES[self.protocol].only_listens):
            raise InputError("changer: It needs a balance that can be asked for its readings.")
        if self.changer and not self.changer.port and self.protocol != "mt-sics":
            raise InputError('changer: A turntable needs a balance with protocol = "mt-sics".')
        return self

    def settings(self) -> BalanceSettings:
        return BalanceSettings(
            self._port(BALANCES[self.protocol].usual_settings[0]), self.timeout, self.reply_timeout,
            self.adjust_timeout, _LINE_ENDS[self.line_end], self.output, self.zero_command,
            self.tare_command, self.door,
        )  # fmt: skip


# The bench for jobs that read no instrument. It is always there.
BY_EYE = BalanceConfig.model_construct(name="by-eye", protocol=MANUAL)


class Units(Table):
    temperature: f.Text | None = None
    pressure: f.Text | None = None
    humidity: f.Text | None = None

    def by_quantity(self) -> dict[Quantity, str]:
        return {q: find_unit(unit, q).symbol for q in QUANTITIES if (unit := getattr(self, q))}


class LoggerConfig(InstrumentConfig):
    protocol: Annotated[str, f.choice(*LOGGERS)]
    interval: Annotated[f.Duration, f.within(0.05, 86400, " s")] = 60.0
    timeout: Wait | None = None
    use: f.Many[QuantityName] = Field(default_factory=lambda: list(QUANTITIES))
    listen: bool = False
    fields: list[f.Text] = Field(default_factory=list)
    form: f.Text = ""
    probe: Annotated[f.Whole, f.within(1, 2)] = 1
    request: f.Text = ""
    pattern: f.Text = ""
    encoding: f.Text = "latin-1"
    decimal_mark: Literal[".", ","] = "."
    units: Units = Field(default_factory=Units)
    certificate: list[SensorCertificate] = Field(default_factory=list)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        units = self.settings().units
        try:
            codecs.lookup(self.encoding)
            self.request.encode(self.encoding)
            groups = re.compile(self.pattern).groupindex
        except (LookupError, UnicodeError, re.error) as error:
            raise InputError(
                f"`pattern`, `request` or `encoding` cannot be used: {error}."
            ) from None
        if self.protocol == "line" and not set(groups) & set(QUANTITIES):
            raise InputError("`pattern` needs a group such as (?P<temperature>[-0-9.]+).")
        followed_by_unit = {
            a for a, b in zip(self.fields, self.fields[1:], strict=False) if b == "U"
        }
        for quantity, label in zip(QUANTITIES, ("T", "P", "RH"), strict=True):
            bare = quantity in groups or (label in self.fields and label not in followed_by_unit)
            if bare and quantity not in units:
                raise InputError(f"The line gives no unit for the {quantity}: add it to `units`.")
        return self

    @property
    def _sends_by_itself(self) -> bool:
        return self.listen or (self.protocol == "line" and not self.request)

    def settings(self) -> LoggerSettings:
        return LoggerSettings(
            self._port(LOGGERS[self.protocol].usual_setting),
            self.timeout or (30.0 if self._sends_by_itself else 3.0),
            self.listen,
            self.fields,
            self.units.by_quantity(),
            self.form,
            self.probe,
            self.request,
            _LINE_ENDS[self.line_end],
            self.pattern,
            self.encoding,
            self.decimal_mark,
        )

    @property
    def quantities(self) -> list[Quantity]:
        """What this logger contributes to a room."""
        absent = {"pressure"} if self.protocol == "omega-ithx" else set()
        if self.protocol == "line":
            absent = {q for q in QUANTITIES if q not in re.compile(self.pattern).groupindex}
        return [quantity for quantity in self.use if quantity not in absent]


class MqttConfig(Table):
    host: f.Id
    port: Annotated[f.Whole, f.within(1, 65535)] | None = None
    prefix: f.Id = "counterpoise"
    username: f.Text | None = None
    password: Annotated[SecretStr, PlainValidator(_secret)] | None = None
    password_file: f.Text | None = None
    tls: bool = False
    ca_file: f.Text | None = None
    cert_file: f.Text | None = None
    key_file: f.Text | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if re.search(r"[+#]|^\$", self.prefix) or not self.prefix.isprintable():
            raise InputError("`prefix` may not hold +, # or control characters, nor begin with $.")
        if re.search(r"[/@\s]", self.host):
            raise InputError(
                "`host` is a bare name or address. Give `username` and `password` apart."
            )
        if (self.password or self.password_file) and not self.username:
            raise InputError("A password needs a `username`.")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise InputError("Certificate files need `tls = true`.")
        return self

    @property
    def tcp_port(self) -> int:
        return self.port or (8883 if self.tls else 1883)

    def secret(self) -> str | None:
        if self.password_file:
            return read_password(self.password_file)
        return self.password.get_secret_value() if self.password else None


def broker_table(address: str) -> Document:
    """The `[mqtt]` table for HOST or HOST:PORT."""
    host, colon, port = address.rpartition(":")
    if colon and not port.isdecimal():
        raise InputError(f"mqtt: {quoted(address)} is not HOST:PORT.")
    return {"host": host.strip("[]"), "port": int(port)} if colon else {"host": address}


class StoreConfig(Table):
    path: f.Text | None = None
    url: Annotated[SecretStr, PlainValidator(_secret)] | None = None
    password_file: f.Text | None = None
    name: f.Id | None = None  # of this computer's daemon
    folder: f.Text | None = None  # for what this computer keeps beside a shared store

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise InputError("Give `path` for a file, or `url` for PostgreSQL, and not both.")
        if self.url is None and (self.password_file or self.name or self.folder):
            raise InputError("`password_file`, `name` and `folder` go with `url`.")
        if self.url and not re.match("postgres(ql)?://", self.url.get_secret_value()):
            raise InputError("url: Write it like postgresql://user@host/database.")
        return self


class ControlConfig(Table):
    socket: f.Text
    service: bool = False  # a service of the system keeps the store, and nobody else opens it


class WebConfig(Table):
    host: f.Id = "127.0.0.1"
    port: Annotated[f.Whole, f.within(0, 65535)] = 8111
    names: f.Many[f.Id] = Field(default_factory=list)  # by which browsers reach it
    cert_file: f.Text | None = None
    key_file: f.Text | None = None
    proxy: f.Id | None = None  # the address of one that provides TLS
    idle: Annotated[f.Duration, f.within(1, 16 * 3600, " s")] = 1800.0

    @model_validator(mode="after")
    def _safe(self) -> Self:
        if bool(self.cert_file) != bool(self.key_file):
            raise InputError("`cert_file` and `key_file` go together.")
        if self.host not in LOOPBACK and not (self.cert_file or self.proxy):
            raise InputError(
                "Passwords would cross the network unprotected. Give `cert_file` and `key_file`, or"
                " name the `proxy` that provides TLS."
            )
        if (self.host not in LOOPBACK or self.proxy) and not self.names:
            raise InputError('Say by which `names` browsers reach it, such as "mass.example.org".')
        return self


class Config(Table):
    store: StoreConfig
    control: ControlConfig
    balance: f.Many[BalanceConfig] = Field(default_factory=list)
    logger: f.Many[LoggerConfig] = Field(default_factory=list)
    mqtt: MqttConfig | None = None
    web: WebConfig = Field(default_factory=WebConfig)
    laboratory: Laboratory = Field(default_factory=Laboratory)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        instruments = [*self.balance, *self.logger]
        for key in ("name", "port"):
            for value, count in Counter(getattr(unit, key) for unit in instruments).items():
                if value and count > 1:
                    raise InputError(
                        f"{count} instruments have the {key} {quoted(value)}. Each needs its own."
                    )
        url = self.store.url.get_secret_value() if self.store.url else ""
        if self.control.service and re.search(r"//[^/@]*:[^/@]*@|password=", url):
            raise InputError("store.url: Every member can read it. Use `password_file` instead.")
        loggers = [logger.name for logger in self.logger]
        for balance in self.balance:
            for name in balance.logger or ():
                if name not in loggers:
                    raise InputError(
                        f"balance '{balance.name}': There is no logger {quoted(name)}."
                        f" {nearest(name, loggers)}"
                    )
        return self

    @property
    def store_path(self) -> Path:
        """The store's file.

        A shared store has none, but the files beside it are named after this.
        """
        if self.store.path:
            return Path(self.store.path)
        usual = SYSTEM_STATE if self.control.service else self.socket_path.parent
        return Path(self.store.folder or usual) / f"shared-{self.socket_path.stem}"

    @property
    def instrument_ids(self) -> list[str]:
        return [unit.known_as for unit in (*self.balance, *self.logger)]

    @property
    def socket_path(self) -> Path:
        return Path(self.control.socket)


_PATH_KEYS = {
    "store": ("path", "password_file", "folder"),
    "control": ("socket",), "balance": ("port",), "logger": ("port",),
    "changer": ("port",),
    "mqtt": ("password_file", "ca_file", "cert_file", "key_file"),
    "web": ("cert_file", "key_file"),
    "laboratory": ("logo", "template", "fonts", "signing_key", "signing_password_file"),
}  # fmt: skip


SYSTEM_CONFIG = Path("/etc/counterpoise/config.toml")
NOT_A_MEMBER = (
    "This account may not use the laboratory's service. Have root add it to the group"
    " counterpoise, then log in again."
)


def _is_ours(path: Path) -> bool:
    """Whether a file is our configuration. Other programs have a config.toml too."""
    try:
        return bool(re.search(r"(?im)^\W*control\b", decode(read_bytes(path, LARGEST_SHEET))[0]))
    except InputError:
        return False


def find_config() -> Path:
    """The configuration for a command that names none."""
    personal = Path(os.environ.get("XDG_CONFIG_HOME") or "~/.config").expanduser()
    found = [
        path
        for path in (Path("config.toml"), personal / "counterpoise" / "config.toml")
        if _is_ours(path)
    ]
    if os.path.lexists(SYSTEM_CONFIG) and not any(p.samefile(SYSTEM_CONFIG) for p in found):
        found.append(SYSTEM_CONFIG)
    if not found:
        raise InputError(
            f"There is no config.toml here, in {personal / 'counterpoise'} or in"
            f" {SYSTEM_CONFIG.parent}. Name one, or write one.",
            Need.FIRST_CONFIGURATION,
        )
    if len(found) > 1:
        raise InputError(
            f"Both {found[0]} and {found[1]} are configurations, perhaps of two stores. Choose"
            " one.",
            Need.CONFIGURATION,
        )
    return found[0]


def load_config(path: Path) -> Config:
    """Read and check a configuration. Its relative paths start at the file."""
    with naming(path):
        if path == SYSTEM_CONFIG and os.path.lexists(path) and not os.access(path, os.R_OK):
            raise InputError(NOT_A_MEMBER)
        document = respell(Config, read_document(path))
        for section, keys in _PATH_KEYS.items():
            tables = document.get(section)
            if section == "changer":
                benches = f.listed(document.get("balance"))
                tables = [each.get("changer") for each in benches if isinstance(each, dict)]
            for table in f.listed(tables):
                for key in keys if isinstance(table, dict) else ():
                    value = table.get(key)
                    if isinstance(value, str) and "://" not in value:
                        if not value.strip() or not value.isprintable():
                            raise InputError(f"{section}.{key}: {quoted(value)} is not a path.")
                        table[key] = str(path.absolute().parent / Path(value.strip()).expanduser())
        return validate(Config, document)
