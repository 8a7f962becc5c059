"""The configuration file."""

import os
import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from counterpoise.drivers.protocols import MANUAL
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming, nearest, quoted
from counterpoise.office.instrument_config import BalanceConfig, LoggerConfig
from counterpoise.procedures.laboratory import DccSettings, Laboratory
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.encoding import decode
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table, respell, validate
from counterpoise.records.user_files import LARGEST_SHEET, read_bytes, read_document, read_password

LOOPBACK = ("127.0.0.1", "::1", "localhost")
SYSTEM_STATE = Path("/var/lib/counterpoise")


def _secret(value: Any) -> SecretStr:
    if not isinstance(value, str):
        raise InputError("Put the password in quotes.")
    return SecretStr(value)


_password_file = partial(
    declare, "Password file", "A file that holds the password", "private/password"
)


# The bench for jobs that read no instrument. It is always there.
BY_EYE = BalanceConfig.model_construct(name="by-eye", protocol=MANUAL)


class MqttConfig(Table, title="[mqtt]"):
    host: f.Id = declare("Host", "The broker's name or address", "localhost")
    port: Annotated[f.Whole, f.within(1, 65535)] | None = declare(
        "Port", "1883 unless stated, or 8883 with TLS", 1884, default=None
    )
    prefix: f.Id = declare(
        "Prefix",
        "Begins each topic. Give each computer its own",
        "mass/room2",
        default="counterpoise",
    )
    username: f.Text | None = declare("Username", "For the broker", "counterpoise", default=None)
    password: Annotated[SecretStr, PlainValidator(_secret)] | None = declare(
        "Password", "Prefer `password_file`", "secret", default=None
    )
    password_file: f.Text | None = _password_file(default=None)
    tls: bool = declare("TLS", "Whether the link is encrypted", True, default=False)
    ca_file: f.Text | None = declare(
        "CA file", "The authority that vouches for the broker", "ca.pem", default=None
    )
    cert_file: f.Text | None = declare(
        "Certificate file",
        "Our own certificate, if the broker wants one",
        "client.pem",
        default=None,
    )
    key_file: f.Text | None = declare(
        "Key file", "The private key of `cert_file`", "private/client.key", default=None
    )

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


class StoreConfig(Table, title="[store]"):
    path: f.Text | None = declare(
        "Path", "The SQLite file. Keep it on a local disk", "lab.db", default=None
    )
    url: Annotated[SecretStr, PlainValidator(_secret)] | None = declare(
        "URL",
        "In place of `path`: a database that several computers share",
        "postgresql://service@db.example.org/mass",
        default=None,
    )
    password_file: f.Text | None = _password_file(default=None)
    name: f.Id | None = declare(
        "Name",
        "This daemon's name on a shared store. The default is made of the host's name and the"
        " socket",
        "room 2",
        default=None,
    )
    folder: f.Text | None = declare(
        "Folder",
        "For what this computer keeps beside a shared store. The default is the socket's, or the"
        " service's own",
        "state",
        default=None,
    )

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise InputError("Give `path` for a file, or `url` for PostgreSQL, and not both.")
        if self.url is None and (self.password_file or self.name or self.folder):
            raise InputError("`password_file`, `name` and `folder` go with `url`.")
        if self.url and not re.match("postgres(ql)?://", self.url.get_secret_value()):
            raise InputError("url: Write it like postgresql://user@host/database.")
        return self


class ControlConfig(Table, title="[control]"):
    socket: f.Text = declare(
        "Socket", "Where commands reach the daemon. Only its user and group can", "lab.sock"
    )
    service: bool = declare(
        "Service",
        "A service of the system keeps the store. `install` sets this",
        True,
        default=False,
    )


class WebConfig(Table, title="[web]"):
    host: f.Id = declare(
        "Host", "The address on which the pages listen", "0.0.0.0", default="127.0.0.1"
    )
    port: Annotated[f.Whole, f.within(0, 65535)] = declare(
        "Port", "Their TCP port", 8443, default=8111
    )
    names: f.Many[f.Id] = declare(
        "Names",
        "By which browsers reach them. A request for another name is refused",
        ["mass.example.org"],
        default=[],
    )
    cert_file: f.Text | None = declare(
        "Certificate file",
        "For TLS. Under systemd, put it in /etc/counterpoise/web, owned by counterpoise-web",
        "web/certificate.pem",
        default=None,
    )
    key_file: f.Text | None = declare(
        "Key file", "The private key of `cert_file`", "web/key.pem", default=None
    )
    proxy: f.Id | None = declare(
        "Proxy",
        "In place of a certificate: the address of a proxy that provides TLS and passes the Host"
        " on. Only it is served",
        "10.0.0.5",
        default=None,
    )
    idle: Annotated[f.Duration, f.within(1, 16 * 3600, " s")] = declare(
        "Idle time", "After which a login ends", "15 min", default=1800.0
    )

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


class Config(Table, title="The configuration"):
    store: StoreConfig
    control: ControlConfig
    balance: f.Many[BalanceConfig] = Field(default_factory=list)
    logger: f.Many[LoggerConfig] = Field(default_factory=list)
    mqtt: MqttConfig | None = None
    web: WebConfig = Field(default_factory=WebConfig)
    dcc: DccSettings = Field(default_factory=DccSettings)
    laboratory: Laboratory = Field(default_factory=Laboratory, validate_default=True)

    @field_validator("laboratory")
    @classmethod
    def _with_dcc(cls, laboratory: Laboratory, others: ValidationInfo) -> Laboratory:
        return laboratory.with_dcc(others.data.get("dcc", DccSettings()))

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
    "laboratory": (
            "logo", "mark", "seal", "catalogues", "template", "fonts", "signing_key",
            "signing_password_file",
        ),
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
