import asyncio
import contextlib
import json
import shutil
import subprocess

import aiomqtt
import pytest
from helpers.json_events import journal_in
from helpers.processes import daemon_process
from helpers.sheets import case
from helpers.simulated_lab import instruments, until

from counterpoise.daemon.mqtt import topic_level

JIS = "weights-jis-1kg-abba"


@contextlib.asynccontextmanager
async def subscriber(port, **options):
    received = []
    async with aiomqtt.Client("127.0.0.1", port, **options) as client:

        async def collect():
            async for message in client.messages:
                received.append((str(message.topic), json.loads(message.payload), message))

        await client.subscribe("#", qos=1)
        task = asyncio.create_task(collect())
        yield received
        task.cancel()


def on(received, topic):
    return [payload for name, payload, _ in received if name == topic]


async def test_what_a_dead_broker_missed_is_sent_in_order_even_after_a_restart(tmp_path, broker):
    async with instruments(tmp_path, case(JIS), replay=True, logger=None) as lab:
        lab.settings["mqtt"] = {"host": "127.0.0.1", "port": broker.port, "prefix": "lab"}
        async with lab.daemon():
            result = await lab.weigh()
            await until(lambda: "cannot be used" in str(journal_in(tmp_path)))
        broker.start()
        async with subscriber(broker.port) as received, lab.daemon():
            await until(lambda: on(received, "lab/comparator/result"))
            published = {event["seq"]: event for event in on(received, "lab/comparator/events")}
            assert list(published.values()) == lab.events
            assert {message.qos for _, _, message in received} == {1}
            await until(lambda: "cannot be used" in str(on(received, "lab/system")))
            async with subscriber(broker.port) as retained:
                await until(
                    lambda: on(retained, "lab/status") and on(retained, "lab/comparator/result")
                )
        assert on(retained, "lab/comparator/result")[0] == result
        assert on(retained, "lab/status")[0]["state"] == "online"


async def test_the_last_will(tmp_path, broker):
    broker.start()
    async with (
        instruments(tmp_path, case(JIS), logger=None) as lab,
        subscriber(broker.port) as received,
    ):
        lab.settings["mqtt"] = {"host": "127.0.0.1", "port": broker.port}
        lab.write_config()
        async with daemon_process(lab.config) as process:
            await until(lambda: on(received, "counterpoise/status"))
            process.kill()
            await until(lambda: on(received, "counterpoise/status")[-1] == {"state": "offline"})


async def test_tls_and_a_password_that_is_kept_secret(tmp_path, broker):
    if not (broker.is_mosquitto and shutil.which("openssl")):
        pytest.skip("needs Mosquitto and OpenSSL")
    secret = "correct-horse-7"
    key_pair = (
        "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=lab -addext"
        " subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(["openssl", *key_pair.split()], cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(
        ["mosquitto_passwd", "-c", "-b", "users", "lab", secret], cwd=tmp_path, check=True
    )
    broker.start(
        f"password_file {tmp_path}/users\ncertfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem"
    )
    tls = aiomqtt.TLSParameters(ca_certs=str(tmp_path / "ca.pem"))
    async with (
        instruments(tmp_path, case(JIS), replay=True, logger=None) as lab,
        subscriber(broker.port, username="lab", password=secret, tls_params=tls) as received,
    ):
        lab.settings["mqtt"] = {
            "host": "127.0.0.1",
            "port": broker.port,
            "tls": True,
            "ca_file": "ca.pem",
            "username": "lab",
        }
        lab.settings["mqtt"]["password"] = secret + "x"
        lab.write_config()
        async with daemon_process(lab.config):
            await lab.weigh()
            # A whole run can be over before the broker has refused the password.
            await until(lambda: "cannot be used" in str(journal_in(tmp_path)))
        lab.settings["mqtt"]["password"] = secret
        lab.write_config()
        async with daemon_process(lab.config):
            await lab.weigh()
            # An event may come twice, so the results are told apart and not counted.
            results = "counterpoise/comparator/result"
            await until(lambda: {result["run"] for result in on(received, results)} == {1, 2})
    stored = b"".join(
        path.read_bytes() for path in [*tmp_path.glob("lab.db*"), tmp_path / "daemon.log"]
    )
    assert b"cannot be used" in stored
    assert secret.encode() not in stored
    assert secret not in str([payload for _, payload, _ in received])


async def test_a_new_connection_ends_a_half_open_one_and_its_will(tmp_path, broker):
    if not broker.is_mosquitto:
        pytest.skip("needs Mosquitto")
    broker.start()
    ours, ended = [], []

    async def relay(reader, writer):
        """Our end can be cut while the broker's stays open."""
        ours.append(writer)
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker.port)

        async def copy(source, sink):
            with contextlib.suppress(ConnectionError):
                while data := await source.read(4096):
                    sink.write(data)

        await asyncio.gather(copy(reader, to_broker), copy(from_broker, writer))
        ended.append(writer)

    async with (
        await asyncio.start_server(relay, "127.0.0.1", 0) as proxy,
        instruments(tmp_path, case(JIS), logger=None) as lab,
        subscriber(broker.port) as received,
    ):
        lab.settings["mqtt"] = {"host": "127.0.0.1", "port": proxy.sockets[0].getsockname()[1]}
        async with lab.daemon() as service:
            await until(lambda: on(received, "counterpoise/status"))
            ours[0].transport.abort()
            await until(lambda: "answers again" in str(on(received, "counterpoise/system")))
            await until(lambda: ended, timeout=10)  # sooner than its keep-alive would end it
            assert await service.publisher.flush(30)
            assert on(received, "counterpoise/status")[-1]["state"] == "online"


def test_a_name_is_one_level_of_a_topic():
    assert topic_level("a/b+#\x1b天秤") == "a%2Fb%2B%23%1B天秤"
