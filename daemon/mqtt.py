"""Publishes the journal. It only follows a cursor, so no run ever waits for the broker."""

import asyncio
import contextlib
import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict

import aiomqtt

from counterpoise.daemon.broker_link import TOO_LARGE, Link, client_id, connected, link_to
from counterpoise.daemon.messages.news import LiveAir, LiveDisplay, News
from counterpoise.daemon.messages.replies import Status
from counterpoise.daemon.mqtt_messages import Publication, Selection, payload_of, topic_level
from counterpoise.daemon.recorder import Recorder
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import MqttConfig
from counterpoise.records.errors import StoreError
from counterpoise.records.store import cursors

CURSOR = "mqtt"
RETRY_DELAYS = (0.2, 0.5, 1.0, 2.0, 5.0)
STEADY = 10.0  # s, for which a link that kept dropping must hold
HANG_UPS_FOR_A_SHORT_FORM = 3  # on one message. Under MQTT 3.1.1 nothing else tells of a limit
OFFLINE = json.dumps({"state": "offline"})


class _AllRefusedError(Exception):
    """The broker has let us in, and has taken no message."""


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
        self._selection = Selection(recorder.store)
        self._broker = f"The broker at {config.host}:{config.tcp_port}"
        self._failure: str | None = None  # of the link
        self._refusals: dict[str, str] = {}  # by topic
        self._hang_ups = Counter[tuple[str, object]]()
        self._news, self._caught_up = asyncio.Event(), asyncio.Event()
        self._unjournalled: dict[str, LiveAir] = {}  # by logger: only the newest matters
        self._cursor = 0
        self._shown_status = ""
        self._has_taken_any = False  # on this link
        self._steady_from = 0.0  # when this link counts as sound

    @property
    def trouble(self) -> str | None:
        return self._failure or " ".join(self._refusals.values()) or None

    def _topic(self, *levels: str) -> str:
        return "/".join([self._config.prefix.rstrip("/"), *map(topic_level, levels)])

    async def start(self) -> None:
        link_to(self._config)  # a missing password or certificate file is reported at start-up
        self._cursor = await self._recorder.write(
            lambda c: cursors.open_cursor(c, self._recorder.store.own(CURSOR))
        )
        self._recorder.listeners.add(self._on_event)

    def _on_event(self, news: News) -> None:
        if isinstance(news, LiveAir):
            self._unjournalled[news.logger] = news
        if not isinstance(news, LiveDisplay):
            self._caught_up.clear()
            self._news.set()

    async def flush(self, timeout: float) -> bool:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._caught_up.wait(), 0.5 if self._failure else timeout)
        return self._caught_up.is_set()

    async def publish_forever(self) -> None:
        failures = drops = 0
        will = aiomqtt.Will(self._topic("status"), OFFLINE, qos=1, retain=True)
        identifier = client_id(self._recorder.store.path)
        while True:
            began = None
            try:
                async with connected(self._config, will, identifier) as link:
                    began = time.monotonic()
                    self._steady_from = began + (STEADY if drops > 1 else 0)
                    await self._serve(link)
            except _AllRefusedError:
                failure = f"{self._broker} takes none of our messages. Check its access list."
            except (aiomqtt.MqttError, StoreError, InputError, OSError, UnicodeError) as error:
                failure = f"{self._broker} cannot be used ({error})."
                if began and drops:
                    failure = f"{self._broker} keeps hanging up. Another client may have our id."
            was_dropped = began is not None and time.monotonic() - began < STEADY
            drops = drops + 1 if was_dropped else 0
            failures = failures + 1 if began is None or was_dropped else 0
            is_first, self._failure = self._failure is None, failure
            if is_first:
                await self._recorder.system("mqtt", f"{failure} Events wait in the journal.")
            await asyncio.sleep(RETRY_DELAYS[min(max(failures - 1, 0), len(RETRY_DELAYS) - 1)])

    async def _serve(self, link: Link) -> None:
        async def until_disconnected() -> None:
            async for _ in link.messages:
                pass

        self._shown_status, self._has_taken_any = "", False
        tasks = [asyncio.create_task(self._follow(link)), asyncio.create_task(until_disconnected())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except asyncio.CancelledError:
            tasks[0].cancel()
            # A clean disconnection does not set off the will.
            with contextlib.suppress(aiomqtt.MqttError):
                await link.publish(self._topic("status"), OFFLINE, qos=1, retain=True, timeout=1)
            raise
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _follow(self, link: Link) -> None:
        await self._show_status(link)
        for name in self._balances:  # a broker that restarts may forget what it retained
            if result := await asyncio.to_thread(self._selection.last_result, name, self._cursor):
                await self._publish(link, result)
        while True:
            self._news.clear()
            if self._failure and self._has_taken_any and time.monotonic() >= self._steady_from:
                self._failure = None
                await self._recorder.system("mqtt", "The broker answers again.")
            await self._show_status(link)
            while self._unjournalled:
                logger, air = self._unjournalled.popitem()
                await self._publish(link, Publication((logger, "air"), payload_of(air), True))
            entries = await asyncio.to_thread(self._selection.after, self._cursor)
            for seq, publications in entries:
                for publication in publications:
                    if not await self._publish(link, publication) and not self._has_taken_any:
                        raise _AllRefusedError
                self._cursor = seq
            if entries:
                await self._recorder.write(
                    lambda c: cursors.move_cursor(c, self._recorder.store.own(CURSOR), self._cursor)
                )
            elif not self._news.is_set():
                self._caught_up.set()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._news.wait(), 5)

    async def _show_status(self, link: Link) -> None:
        status = {"state": "online", **asdict(self._status())}
        if (written := json.dumps(status)) != self._shown_status:
            await self._publish(link, Publication(("status",), status, is_retained=True))
            self._shown_status = written

    async def _publish(self, link: Link, publication: Publication) -> bool:
        """Publish it whole, or else in short. Tells whether the broker took it."""
        topic, retain = self._topic(*publication.levels), publication.is_retained
        message, code = (topic, publication.payload.get("seq")), TOO_LARGE
        if message[1] is None or self._hang_ups[message] < HANG_UPS_FOR_A_SHORT_FORM:
            self._hang_ups[message] += 1  # which stays if the link drops now
            code = await link.send(topic, json.dumps(publication.payload), retain=retain)
            del self._hang_ups[message]
        refusal = f"{self._broker} refuses the topic {topic}. Check its access list."
        if code == TOO_LARGE:
            refusal = f"{self._broker} takes no large message, so some on {topic} are shortened."
            await self._note(f"{topic} size", refusal)
            code = await link.send(topic, json.dumps(publication.short_form), retain=retain)
        if not code:
            self._has_taken_any = True
            self._refusals.pop(topic, None)
        else:
            await self._note(topic, refusal)
        return not code

    async def _note(self, about: str, refusal: str) -> None:
        if about not in self._refusals:
            self._refusals[about] = refusal
            await self._recorder.system("mqtt", refusal)
