"""Publishes the journal. It only follows a cursor, so no run ever waits for the broker."""

import asyncio
import contextlib
import hashlib
import json
import logging
import os
import socket
import ssl
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from urllib.parse import quote

import aiomqtt

from counterpoise.daemon.messages.news import LiveAir, LiveDisplay, News, news_to_json
from counterpoise.daemon.messages.replies import Status
from counterpoise.daemon.recorder import Recorder
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import MqttConfig
from counterpoise.records import journal
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Event, Finished, OfRun, SystemNotice
from counterpoise.records.store import cursors

CURSOR = "mqtt"
RETRY_DELAYS = (0.2, 0.5, 1.0, 2.0, 5.0)
OFFLINE = json.dumps({"state": "offline"})
_quiet = logging.getLogger("counterpoise.mqtt.client")
_quiet.disabled = True  # failures are reported here, once


def topic_level(name: str) -> str:
    """A user's name as exactly one level of a topic."""
    return "".join(c if c.isprintable() and c not in "/+#%" else quote(c, safe="") for c in name)


def _payload(news: News) -> str:
    return json.dumps(news_to_json(news))


def client_id(store: Path) -> str:
    """The same for each connection of one daemon, so that a new one ends a half-open one.

    Otherwise the old one's will comes later, and says `offline` (MQTT 3.1.1, 3.1.4).
    """
    daemon = f"{socket.gethostname()} {store.resolve()}"
    return "counterpoise" + hashlib.sha256(os.fsencode(daemon)).hexdigest()[:11]


def connect(
    config: MqttConfig, will: aiomqtt.Will | None = None, identifier: str | None = None
) -> aiomqtt.Client:
    context = None
    if config.tls:
        try:
            context = ssl.create_default_context(cafile=config.ca_file)
            if config.cert_file:
                context.load_cert_chain(config.cert_file, config.key_file)
        except OSError as error:
            raise InputError(f"mqtt: A certificate file cannot be used ({error}).") from None
    return aiomqtt.Client(
        config.host, config.tcp_port, username=config.username, password=config.secret(),
        tls_context=context, will=will, identifier=identifier,
        keepalive=15, timeout=5, logger=_quiet,
    )  # fmt: skip


class Publisher:
    def __init__(
        self,
        config: MqttConfig,
        recorder: Recorder,
        balances: Sequence[str],
        status: Callable[[], Status],
    ):
        self._config = config
        self._recorder = recorder
        self._balances = balances
        self._status = status
        self.trouble: str | None = None
        self._news, self._caught_up = asyncio.Event(), asyncio.Event()
        self._unjournalled: dict[str, LiveAir] = {}  # by topic: only the newest matters
        self._cursor = 0
        self._shown_status = ""

    def _topic(self, *levels: str) -> str:
        return "/".join([self._config.prefix.rstrip("/"), *map(topic_level, levels)])

    async def start(self) -> None:
        connect(self._config)  # a missing password or certificate file is reported at start-up
        self._cursor = await self._recorder.write(
            lambda c: cursors.open_cursor(c, self._recorder.store.own(CURSOR))
        )
        self._recorder.listeners.add(self._on_event)

    def _on_event(self, news: News) -> None:
        if isinstance(news, LiveAir):
            self._unjournalled[self._topic(news.logger, "air")] = news
        if not isinstance(news, LiveDisplay):
            self._caught_up.clear()
            self._news.set()

    async def flush(self, timeout: float) -> bool:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._caught_up.wait(), 0.5 if self.trouble else timeout)
        return self._caught_up.is_set()

    async def publish_forever(self) -> None:
        failures = 0
        will = aiomqtt.Will(self._topic("status"), OFFLINE, qos=1, retain=True)
        identifier = client_id(self._recorder.store.path)
        while True:
            try:
                async with connect(self._config, will, identifier) as client:
                    failures = 0
                    await self._serve(client)
            except (aiomqtt.MqttError, StoreError, InputError, OSError, UnicodeError) as error:
                where = f"{self._config.host}:{self._config.tcp_port}"
                first = self.trouble is None
                self.trouble = f"The broker at {where} cannot be used ({error})."
                if first:
                    await self._recorder.system(
                        "mqtt", f"{self.trouble} Events wait in the journal."
                    )
            await asyncio.sleep(RETRY_DELAYS[min(failures, len(RETRY_DELAYS) - 1)])
            failures += 1

    async def _serve(self, client: aiomqtt.Client) -> None:
        async def until_disconnected() -> None:
            async for _ in client.messages:
                pass

        if self.trouble:
            self.trouble = None
            await self._recorder.system("mqtt", "The broker answers again.")
        self._shown_status = ""
        tasks = [
            asyncio.create_task(self._follow(client)),
            asyncio.create_task(until_disconnected()),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except asyncio.CancelledError:
            tasks[0].cancel()
            # A clean disconnection does not set off the will.
            with contextlib.suppress(aiomqtt.MqttError):
                await client.publish(self._topic("status"), OFFLINE, qos=1, retain=True, timeout=1)
            raise
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _follow(self, client: aiomqtt.Client) -> None:
        store = self._recorder.store
        # A broker that restarts may forget what it retained.
        for name in self._balances:
            result = await asyncio.to_thread(journal.last_result, store, name)
            if result and result.seq <= self._cursor:
                await client.publish(
                    self._topic(name, "result"), _payload(result), qos=1, retain=True
                )
        ours: dict[int, bool] = {}
        while True:
            self._news.clear()
            status = json.dumps({"state": "online", **asdict(self._status())})
            if status != self._shown_status:
                await client.publish(self._topic("status"), status, qos=1, retain=True)
                self._shown_status = status
            while self._unjournalled:
                topic, air = self._unjournalled.popitem()
                await client.publish(topic, _payload(air), qos=1, retain=True)
            events = await asyncio.to_thread(journal.events_after, store, self._cursor)
            if runs := {event.run for event in events if event.run}:
                is_known = runs <= ours.keys()
                ours = ours if is_known else await asyncio.to_thread(self._are_ours, runs)
            for event in events:
                is_our_notice = isinstance(event, SystemNotice) and (
                    event.daemon == store.daemon or not store.is_shared
                )
                if is_our_notice or (event.run and ours[event.run]):
                    await self._publish(client, event)
                self._cursor = event.seq
            if events:
                await self._recorder.write(
                    lambda c: cursors.move_cursor(c, self._recorder.store.own(CURSOR), self._cursor)
                )
            elif not self._news.is_set():
                self._caught_up.set()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), 5)

    def _are_ours(self, runs: set[int]) -> dict[int, bool]:
        store = self._recorder.store
        with store.reading() as connection:
            return {run: journal.is_ours(store, connection, run) for run in runs}

    async def _publish(self, client: aiomqtt.Client, event: Event) -> None:
        if isinstance(event, SystemNotice):
            await client.publish(self._topic("system"), _payload(event), qos=1)
        elif isinstance(event, OfRun):
            payload = _payload(event)
            await client.publish(self._topic(event.balance, "events"), payload, qos=1)
            if isinstance(event, Finished):
                topic = self._topic(event.balance, "result")
                await client.publish(topic, payload, qos=1, retain=True)
