"""`counterpoise doctor`: is each part of the installation in order? It changes nothing."""

import asyncio
import os
import shutil

import aiomqtt

from counterpoise.daemon import mqtt
from counterpoise.daemon.client import Client
from counterpoise.daemon.environment import Sensor
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.replies import InstrumentStatus
from counterpoise.drivers.errors import InstrumentError
from counterpoise.drivers.protocols import BALANCES, MANUAL
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import BalanceConfig, Config, LoggerConfig, MqttConfig
from counterpoise.procedures.results.result import Check
from counterpoise.records.errors import StoreError
from counterpoise.records.store import Store

LEAST_FREE = 100 * 2**20


async def examine(config: Config) -> list[Check]:
    checks = [_store(config)]
    try:
        status = await Client(config.socket_path, "").status()
    except DaemonError as error:
        checks.append(Check("daemon", None, str(error)))
        checks += await asyncio.gather(*map(_balance, config.balance), *map(_logger, config.logger))
    else:
        # The daemon holds the ports, so it is asked in their place.
        checks.append(Check("daemon", not status.alarm, status.alarm or "running"))
        checks += [_reported(unit) for unit in (*status.balances, *status.loggers)]
    if config.mqtt:
        checks.append(await _broker(config.mqtt))
    return checks


def _store(config: Config) -> Check:
    path = config.store_path
    if not os.access(path.parent, os.W_OK):
        return Check(
            "store",
            False,
            f"The folder {path.parent} is missing or may not be written. Make it, for the daemon's"
            " user.",
        )
    if (free := shutil.disk_usage(path.parent).free) < LEAST_FREE:
        return Check(
            "store", False, f"Only {free // 2**20} MiB is free in {path.parent}. Make room."
        )
    if not path.exists():
        return Check("store", True, f"{path} will be made when the daemon starts")
    try:
        with Store(path) as store, store.reading() as connection:
            state = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()
    except (StoreError, InputError) as error:
        return Check("store", False, str(error))
    return Check(
        "store",
        state == "ok",
        f"{path} is sound" if state == "ok" else f"{path} is damaged ({state}). Restore a backup.",
    )


def _reported(unit: InstrumentStatus) -> Check:
    if unit.trouble:
        return Check(unit.name, False, unit.trouble)
    return Check(unit.name, True, f"{unit.model or unit.protocol} {unit.serial}".strip())


async def _balance(config: BalanceConfig) -> Check:
    if config.protocol == MANUAL:
        return Check(config.name, True, "readings are typed")
    balance = BALANCES[config.protocol](config.settings())
    try:
        await balance.connect()
        identity, shown = await balance.identify(), await balance.glance()
    except InstrumentError as error:
        search = f"counterpoise read --protocol {config.protocol} --port {config.port} --search"
        return Check(config.name, False, f"{error} To try other settings: {search}")
    finally:
        await balance.link.close()
    if config.serial and identity.serial not in ("", config.serial):
        return Check(
            config.name, False, f"This is {identity.serial}, not {config.serial}. Check the cables."
        )
    return Check(
        config.name,
        True,
        f"{identity.model} {identity.serial} shows"
        f" '{' '.join(shown.raw.decode('latin-1').split())}'",
    )


async def _logger(config: LoggerConfig) -> Check:
    sensor = Sensor(config)
    try:
        sample = await sensor.sample()
    except InstrumentError:
        return Check(config.name, False, str(sensor.trouble))
    finally:
        await sensor.close()
    if missing := [quantity for quantity in config.quantities if quantity not in sample.values]:
        return Check(
            config.name,
            False,
            f"It gives no {' or '.join(missing)}. Check its probes, or list what it measures in"
            " `use`.",
        )
    values = ", ".join(sample.values[quantity] for quantity in config.quantities)
    return Check(config.name, not sample.doubts, " ".join([values, *sample.doubts]))


async def _broker(config: MqttConfig) -> Check:
    where = f"{config.host}:{config.tcp_port}"
    try:
        async with mqtt.connect(config):
            return Check("broker", True, f"{where} accepts us")
    except (aiomqtt.MqttError, InputError, OSError, UnicodeError) as error:
        return Check(
            "broker",
            False,
            f"{where} cannot be used ({error}). Check that it runs, and the port, password and TLS"
            " settings.",
        )
