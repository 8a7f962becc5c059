"""The link to an MQTT broker. It speaks MQTT 5 where it can, since only that tells of a refusal."""

import contextlib
import hashlib
import logging
import os
import socket
import ssl
import uuid
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import aiomqtt

from counterpoise.metrology.errors import InputError
from counterpoise.office.config import MqttConfig

TOO_LARGE = 0x95  # MQTT 5, 2.4
_UNSUPPORTED_VERSION = 0x84
_quiet = logging.getLogger("counterpoise.mqtt.client")
_quiet.disabled = True  # failures are reported by the publisher, once


class Link(aiomqtt.Client):
    """A client that keeps the broker's answers, which aiomqtt drops."""

    largest_packet: int | None = None
    _answer: Any = None

    def _on_connect(self, *arguments: Any) -> None:
        self.largest_packet = getattr(arguments[-1], "MaximumPacketSize", None)
        super()._on_connect(*arguments)

    def _on_publish(self, *arguments: Any) -> None:
        self._answer = arguments[3]
        super()._on_publish(*arguments)

    async def send(self, topic: str, payload: str, *, retain: bool = False) -> int:
        """Publish one message. Gives the broker's code if it refused that, and else 0."""
        header = 16  # bytes, at most
        size = len(topic.encode()) + len(payload.encode()) + header
        if self.largest_packet and size > self.largest_packet:
            return TOO_LARGE
        await self.publish(topic, payload, qos=1, retain=retain)
        return int(self._answer.value) if self._answer.is_failure else 0


def client_id(store: Path) -> str:
    """The same for each connection of one daemon, so that a new one ends a half-open one.

    Otherwise the old one's will comes later, and says `offline` (MQTT 3.1.1, 3.1.4). A cloned
    computer has the same name and path, but a network card of its own.
    """
    daemon = f"{socket.gethostname()} {uuid.getnode()} {store.resolve()}"
    return "counterpoise" + hashlib.sha256(os.fsencode(daemon)).hexdigest()[:11]


def link_to(
    config: MqttConfig,
    will: aiomqtt.Will | None = None,
    identifier: str | None = None,
    protocol: aiomqtt.ProtocolVersion = aiomqtt.ProtocolVersion.V5,
) -> Link:
    context = None
    if config.tls:
        try:
            context = ssl.create_default_context(cafile=config.ca_file)
            if config.cert_file:
                context.load_cert_chain(config.cert_file, config.key_file)
        except OSError as error:
            raise InputError(f"mqtt: A certificate file cannot be used ({error}).") from None
    return Link(
        config.host, config.tcp_port, username=config.username, password=config.secret(),
        tls_context=context, will=will, identifier=identifier, protocol=protocol,
        keepalive=15, timeout=5, logger=_quiet,
    )  # fmt: skip


@contextlib.asynccontextmanager
async def connected(
    config: MqttConfig, will: aiomqtt.Will | None = None, identifier: str | None = None
) -> AsyncIterator[Link]:
    async with contextlib.AsyncExitStack() as stack:
        try:
            link = await stack.enter_async_context(link_to(config, will, identifier))
        except aiomqtt.MqttError as error:
            # An older broker says that it does not know the version, or only hangs up.
            if isinstance(error, aiomqtt.MqttCodeError) and error.rc != _UNSUPPORTED_VERSION:
                raise
            older = link_to(config, will, identifier, aiomqtt.ProtocolVersion.V311)
            link = await stack.enter_async_context(older)
        yield link
