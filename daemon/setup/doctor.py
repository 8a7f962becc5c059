"""`counterpoise doctor`: is each part of the installation in order? It changes nothing."""

import asyncio
import contextlib

import aiomqtt

from counterpoise.daemon import broker_link
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.control.office_client import (
    OfficeClient,
    has_records,
    is_the_services,
    open_office,
)
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.instruments.loggers import Sensor
from counterpoise.daemon.messages.replies import InstrumentStatus
from counterpoise.drivers.errors import InstrumentError
from counterpoise.drivers.protocols import BALANCES, MANUAL
from counterpoise.language.message import Message, paragraph
from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import health
from counterpoise.office.config import Config, MqttConfig
from counterpoise.office.identity import Claim
from counterpoise.office.instrument_config import BalanceConfig, LoggerConfig
from counterpoise.procedures.results.checks import Check
from counterpoise.records.errors import StoreError

_SERVICE = Message("service", "service")
_DAEMON = Message("daemon", "daemon")
_BROKER = Message("broker", "broker")

_ROOM = Message("room", "room")


async def examine(config: Config) -> list[Check]:
    is_service, of_broker = is_the_services(config), None
    try:
        status = await Client(config.socket_path, Claim(), is_service).status()
    except InputError:  # only a daemon of another release refuses this question
        return [Check(_DAEMON, False, "It is of another release. Stop it, and start it again.")]
    except DaemonError as error:
        if is_service:  # its store and its ports are not ours to open
            return [Check(_SERVICE, False, str(error))]
        checks = [
            *_records(config),
            Check(_DAEMON, None, Message("no_daemon", "{why}", why=str(error))),
        ]
        checks += await asyncio.gather(*map(_balance, config.balance), *map(_logger, config.logger))
    else:
        # The daemon holds the ports, so it is asked in their place.
        checks = await asyncio.to_thread(_records, config)
        name = _SERVICE if is_service else _DAEMON
        checks.append(Check(name, not status.alarm, status.alarm or "running"))
        checks += [_reported(unit) for unit in (*status.balances, *status.loggers)]
        checks += await asyncio.to_thread(_settings, config)
        checks += [Check(_ROOM, False, alarm) for alarm in status.room_alarms]
        of_broker = status.broker_trouble
    if of_broker:
        checks.append(Check(_BROKER, False, of_broker))
    elif config.mqtt and is_service and config.mqtt.password_file:
        checks.append(Check(_BROKER, None, "Only the service has its password. See its log."))
    elif config.mqtt:
        checks.append(await _broker(config.mqtt))
    return checks


def _records(config: Config) -> list[Check]:
    try:
        if not has_records(config):
            awaited = Check(
                health.STORE, True, f"{config.store_path} will be made when the daemon starts"
            )
            return [health.check_folder(config) or awaited, *health.check_key(config)]
        with open_office(config) as office:
            return office.call(health.check_records)
    except (StoreError, InputError, DaemonError) as error:
        return [Check(health.STORE, False, str(error))]


def _settings(config: Config) -> list[Check]:
    with contextlib.suppress(StoreError, InputError, DaemonError):  # the store's check says why
        if OfficeClient(config, None, Claim()).call(health.settings_in_use) != health.digest_of(
            config
        ):
            how = (
                "As root: systemctl restart counterpoise"
                if config.control.service
                else "Start it again."
            )
            return [
                Check(
                    Message("configuration", "configuration"),
                    False,
                    f"It has changed since the daemon started. {how}",
                )
            ]
    return []


def _reported(unit: InstrumentStatus) -> Check:
    if unit.trouble:
        return Check(health.of_instrument(unit.name), False, unit.trouble)
    return Check(
        health.of_instrument(unit.name),
        True,
        f"{unit.model or unit.protocol} {unit.serial}".strip(),
    )


async def _balance(config: BalanceConfig) -> Check:
    title = health.of_instrument(config.name)
    if config.protocol == MANUAL:
        return Check(title, True, "readings are typed")
    balance = BALANCES[config.protocol](config.settings())
    try:
        await balance.connect()
        identity, shown = await balance.identify(), await balance.glance()
    except InstrumentError as error:
        why = Message(
            "balance_silent",
            "{why}",
            why=str(error),
            protocol=config.protocol,
            port=str(config.port),
        )
        return Check(title, False, why)
    finally:
        await balance.link.close()
    if balance.only_listens:
        return Check(title, None, Message("port_opens", "Its port opens.", port=str(config.port)))
    if config.serial and identity.serial not in ("", config.serial):
        return Check(
            title, False, f"This is {identity.serial}, not {config.serial}. Check the cables."
        )
    return Check(
        title,
        True,
        f"{identity.model} {identity.serial} shows"
        f" '{' '.join(shown.raw.decode('latin-1').split())}'",
    )


async def _logger(config: LoggerConfig) -> Check:
    sensor, title = Sensor(config), health.of_instrument(config.name)
    try:
        sample = await sensor.sample()
    except InstrumentError:
        return Check(title, False, str(sensor.trouble))
    finally:
        await sensor.close()
    if missing := [quantity for quantity in config.quantities if quantity not in sample.values]:
        return Check(
            title,
            False,
            f"It gives no {' or '.join(missing)}. Check its probes, or list what it measures in"
            " `use`.",
        )
    values = ", ".join(sample.values[quantity] for quantity in config.quantities)
    return Check(title, not sample.doubts, paragraph([values, *sample.doubts]))


async def _broker(config: MqttConfig) -> Check:
    where = f"{config.host}:{config.tcp_port}"
    try:
        async with broker_link.connected(config):
            return Check(_BROKER, True, f"{where} accepts us")
    except (aiomqtt.MqttError, InputError, OSError, UnicodeError) as error:
        return Check(
            _BROKER,
            False,
            f"{where} cannot be used ({error}). Check that it runs, and the port, password and TLS"
            " settings.",
        )
