"""The tables of the configuration that describe a balance, a changer or a logger."""

import codecs
import re
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.changer import ChangerSettings
from counterpoise.drivers.line_patterns import parse_pattern
from counterpoise.drivers.loggers import LoggerSettings
from counterpoise.drivers.port import HANDSHAKES, PARITIES, Port
from counterpoise.drivers.protocols import (
    BALANCES,
    CHANGERS,
    LOGGERS,
    MANUAL,
    OTHER_SPELLINGS,
    PATTERN,
)
from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.errors import InputError, naming
from counterpoise.metrology.units import find_unit
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.air import Room
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table
from counterpoise.records.air.sensor_certificate import QuantityName, SensorCertificate

_LINE_ENDS = {"crlf": b"\r\n", "cr": b"\r", "lf": b"\n"}

Wait = Annotated[f.Duration, f.within(0.001, 86400, " s")]

SbiCommand = Annotated[str, f.choice("T", "U", "V", "f3_", "f4_")]

Parity = Annotated[str, f.choice(*PARITIES, also={name[0]: name for name in PARITIES})]

Handshake = Annotated[str, f.choice(*HANDSHAKES, also={"xon/xoff": "xonxoff", "rts/cts": "rtscts"})]

_baud = partial(
    declare, "Baud rate", "Bits a second. The default of an instrument is its factory setting", 9600
)

_port = partial(declare, "Port", "A device, or socket://host:port", "/dev/ttyUSB0")


class InstrumentConfig(Table, title="Each [[balance]] and [[logger]]"):
    name: f.Id = declare("Name", "By which jobs and commands name it", "kilogram")
    id: f.Id | None = declare(
        "Id", "Its id in the register, if that is not its `name`", "MC-3", default=None
    )
    port: f.Text | None = _port(default=None)
    baud: Annotated[f.Whole, f.within(50, 1_000_000)] | None = _baud(default=None)
    bits: Annotated[f.Whole, f.within(7, 8)] | None = declare(
        "Data bits", "Data bits, 7 or 8", 7, default=None
    )
    parity: Parity | None = declare("Parity", "none, even, odd, mark or space", "odd", default=None)
    stop_bits: Annotated[f.Whole, f.within(1, 2)] = declare("Stop bits", "1 or 2", 2, default=1)
    handshake: Handshake = declare(
        "Handshake", "none, xonxoff, rtscts or dsrdtr", "xonxoff", default="none"
    )
    line_end: Annotated[str, f.choice(*_LINE_ENDS)] = declare(
        "Line end", "What ends a command: crlf, cr or lf", "cr", default="crlf"
    )
    serial: f.Text = declare(
        "Serial number",
        "An instrument that gives another serial number is refused",
        "B123",
        default="",
    )
    simulated: bool = declare(
        "Simulated",
        "Marks its runs as simulated. Our simulators are known without it",
        True,
        default=False,
    )

    @property
    def known_as(self) -> str:
        """Its id in the register."""
        return self.id or self.name

    def _port(self, usual: tuple[int, int, str]) -> Port:
        if self.port is None:
            raise InputError("`port` is needed, such as /dev/ttyUSB0 or socket://host:port.")
        setting = self.baud or usual[0], self.bits or usual[1], self.parity or usual[2]
        return Port(self.port, *setting, self.stop_bits, self.handshake)


class ChangerConfig(Table, title="[balance.changer]"):
    protocol: Annotated[str, f.choice(*CHANGERS)] = declare(
        "Protocol", "One of those under [Changers](changers.md)", "line"
    )
    port: f.Text | None = _port(default=None)
    baud: Annotated[f.Whole, f.within(50, 1_000_000)] = _baud(default=115_200)
    places: Annotated[f.Whole, f.within(2, 100)] = declare(
        "Places", "How many places a changer of your own has", 6, default=4
    )
    timeout: Wait = declare("Timeout", "The longest wait for one move", "3 min", default=120.0)
    braking: f.Duration = declare(
        "Braking", "The H10005's pause while its pan is brought to rest", "20 s", default=35.0
    )
    loading_offset: Annotated[f.Whole, f.within(-99, 99)] | None = declare(
        "Loading offset",
        "The place at the door, counted on from the one over the pan. Each place is then turned to"
        " the door",
        1,
        default=None,
    )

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


class BalanceConfig(InstrumentConfig, title="[[balance]]"):
    protocol: Annotated[str, f.choice(*BALANCES, MANUAL, also=OTHER_SPELLINGS)] = declare(
        "Protocol", "One of those under [Instruments](instruments.md)", "sbi"
    )
    pattern: str = declare(
        "Pattern",
        "For the protocol `pattern`: the form of its lines, as `capture` proposes it",
        "W{value:9.3}{unit:g} OK",
        default="",
    )
    changer: ChangerConfig | None = None
    logger: f.Ids | None = declare(
        "Logger",
        "The loggers of its room; with none, all. The first that measures a quantity gives it",
        ["room"],
        default=None,
    )
    settle: f.Duration = declare(
        "Settling time", "The wait after loading, unless the job has its own", "20 s", default=5.0
    )
    timeout: Wait = declare(
        "Timeout",
        "The longest wait for a stable value. Make it longer than the balance's own",
        "90 s",
        default=60.0,
    )
    reply_timeout: Wait = declare(
        "Reply timeout", "The longest wait for any other reply", "5 s", default=3.0
    )
    adjust_timeout: Wait = declare(
        "Adjust timeout", "The longest wait for an adjustment", "10 min", default=300.0
    )
    poll: Wait = declare(
        "Time between looks", "The time between looks at the live display", "0.5 s", default=0.25
    )
    output: Annotated[str, f.choice("detect", "request", "auto-print")] = declare(
        "Output",
        "detect; request, for SBI; or auto-print, if it sends all the time",
        "request",
        default="detect",
    )
    zero_command: SbiCommand = declare("Zero command", "SBI: T, U, V, f3_ or f4_", "V", default="T")
    tare_command: SbiCommand = declare("Tare command", "SBI: T, U, V, f3_ or f4_", "U", default="T")
    doors: bool | None = declare(
        "Doors",
        "Whether the doors are moved. The default is only when hands-free",
        False,
        default=None,
    )
    door: Annotated[str, f.choice("right", "left")] = declare(
        "Door", "Which one opens: right or left", "left", default="right"
    )
    display: bool | None = declare(
        "Display",
        "Whether prompts are shown on it. The default is only when hands-free",
        True,
        default=None,
    )

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.protocol != MANUAL:
            self.settings()
        with naming("pattern"):
            if self.protocol == PATTERN:
                parse_pattern(self.pattern)
            elif self.pattern:
                raise InputError(f'It needs protocol = "{PATTERN}".')
        if self.changer and (self.protocol == MANUAL or BALANCES[self.protocol].only_listens):
            raise InputError("changer: It needs a balance that can be asked for its readings.")
        if self.changer and not self.changer.port and self.protocol != "mt-sics":
            raise InputError('changer: A turntable needs a balance with protocol = "mt-sics".')
        return self

    def settings(self) -> BalanceSettings:
        return BalanceSettings(
            self._port(BALANCES[self.protocol].usual_settings[0]), self.timeout, self.reply_timeout,
            self.adjust_timeout, _LINE_ENDS[self.line_end], self.output, self.zero_command,
            self.tare_command, self.door, self.pattern,
        )  # fmt: skip


class Units(Table, title="[logger.units]"):
    temperature: f.Text | None = declare(
        "Temperature", "The unit of a temperature that comes with none", "°C", default=None
    )
    pressure: f.Text | None = declare(
        "Pressure", "The unit of a pressure that comes with none", "hPa", default=None
    )
    humidity: f.Text | None = declare(
        "Humidity", "The unit of a humidity that comes with none", "%", default=None
    )

    def by_quantity(self) -> dict[Quantity, str]:
        return {q: find_unit(unit, q).symbol for q in QUANTITIES if (unit := getattr(self, q))}


class LoggerConfig(InstrumentConfig, title="[[logger]]"):
    protocol: Annotated[str, f.choice(*LOGGERS)] = declare(
        "Protocol", "One of those under [Instruments](instruments.md)", "vaisala-ptu300"
    )
    interval: Annotated[f.Duration, f.within(0.05, 86400, " s")] = declare(
        "Interval", "The time between samples", "30 s", default=60.0
    )
    timeout: Wait | None = declare(
        "Timeout",
        "The longest wait for a line: 3 s, or 30 s if it sends by itself. Make it longer than its"
        " own interval",
        "70 s",
        default=None,
    )
    use: f.Many[QuantityName] = declare(
        "Use",
        "The quantities that are taken from it",
        ["pressure"],
        default_factory=lambda: list(QUANTITIES),
    )
    listen: bool = declare("Listen", "It sends by itself, and is not asked", True, default=False)
    fields: list[f.Text] = declare(
        "Fields", "PTU300: the order of a line that has no labels", ["P", "T", "RH"], default=[]
    )
    form: f.Text = declare(
        "Output format", "PTU300: an output format to set", "P T RH #r #n", default=""
    )
    probe: Annotated[f.Whole, f.within(1, 2)] = declare("Probe", "iTHX: 1 or 2", 2, default=1)
    request: f.Text = declare("Request", "line: what is sent to ask for a sample", "?", default="")
    pattern: f.Text = declare(
        "Pattern",
        "line: a regular expression, with a group named for each quantity",
        "T=(?P<temperature>[0-9.]+)",
        default="",
    )
    encoding: f.Text = declare("Encoding", "line: of its text", "utf-8", default="latin-1")
    decimal_mark: Literal[".", ","] = declare(
        "Decimal mark", "line: a point or a comma", ",", default="."
    )
    units: Units = Field(default_factory=Units)
    certificate: list[SensorCertificate] = Field(default_factory=list)
    room: Room = Field(default_factory=Room)

    def limits_of(self, quantity: Quantity) -> tuple[float, float] | None:
        """The limits that its room keeps, in °C, Pa or %."""
        limits: list[float] | None = getattr(self.room, quantity)
        return (limits[0], limits[1]) if limits and limits[0] < limits[1] else None

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.room.density:
            raise InputError("room.density: A logger is watched by what it measures. Leave it out.")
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
