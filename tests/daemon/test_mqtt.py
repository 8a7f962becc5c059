import asyncio
import contextlib
import json
import shutil
import subprocess

import aiomqtt
import pytest
from helpers.checks import furnished, of_weight, weighs
from helpers.json_events import journal_in
from helpers.processes import daemon_process
from helpers.sheets import case
from helpers.simulated_lab import instruments, until

from counterpoise.daemon.mqtt_messages import topic_level
from counterpoise.daemon.process import running
from counterpoise.office.config import load_config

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
            added = {"customer", "customer_name", "order"}
            bare = [
                {k: v for k, v in each.items() if k not in added} for each in published.values()
            ]
            assert bare == lab.events
            assert {message.qos for _, _, message in received} == {1}
            await until(lambda: "cannot be used" in str(on(received, "lab/system")))
            async with subscriber(broker.port) as retained:
                await until(
                    lambda: on(retained, "lab/status") and on(retained, "lab/comparator/result")
                )
        assert on(retained, "lab/comparator/result")[0] == result | dict.fromkeys(added)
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


def with_broker(folder, broker):
    return furnished(folder, {"mqtt": {"host": "127.0.0.1", "port": broker.port, "prefix": "lab"}})


async def test_a_large_result_holds_nothing_up_and_a_certificates_life_is_published(
    tmp_path, broker
):
    if not broker.is_mosquitto:
        pytest.skip("needs Mosquitto")
    broker.start("allow_anonymous true\nmax_packet_size 2048")
    office = with_broker(tmp_path, broker)
    async with subscriber(broker.port) as received, running(load_config(office.config)) as service:
        weighs(office, "2025-06-01", of_weight("CK", 0.85))
        weighs(office, "2025-06-02", of_weight("T1", 3))
        office.certify(2, "--number", "K-1")
        office("withdraw", "K-1", "--reason", "Wrong.")
        await service.recorder.system("test", "This wakes the publisher.")
        await until(lambda: len(on(received, "lab/certificates")) == 3)
        assert "no large message" in service.status().broker_trouble
    life = [
        (each["event"], each.get("number"), each["customer"])
        for each in on(received, "lab/certificates")
    ]
    assert life == [
        ("approved", None, "acme"),
        ("issued", "K-1", "acme"),
        ("withdrawn", "K-1", "acme"),
    ]
    assert [each["state"] for each in on(received, "lab/checks")] == ["in control"]
    assert (
        on(received, "lab/imported/result")[-1].items()
        >= {"is_shortened": True, "customer": "acme"}.items()
    )
    assert len([e for e in journal_in(tmp_path) if e.get("about") == "mqtt"]) <= 2


@pytest.mark.parametrize("rights", ["topic read #", "topic read #\ntopic write lab/system"])
async def test_events_wait_for_a_broker_that_takes_nothing(tmp_path, broker, rights):
    if not broker.is_mosquitto:
        pytest.skip("needs Mosquitto")
    office = with_broker(tmp_path, broker)
    broker.start(f"allow_anonymous true\nacl_file {office.write('acl', rights)}")
    async with running(load_config(office.config)) as service:
        await until(lambda: "access list" in str(service.status().broker_trouble))
        weighs(office, "2025-06-01", of_weight("CK", 0.85))
        await service.recorder.system("test", "The last.")
        if "write" in rights:  # what it will not take does not block the rest
            await until(lambda: "lab/checks" in service.status().broker_trouble)
            return
        await until(lambda: "takes none" in service.status().broker_trouble)
    broker.stop()
    broker.start()
    async with subscriber(broker.port) as received, running(load_config(office.config)):
        await until(lambda: on(received, "lab/checks"))


def test_a_name_is_one_level_of_a_topic():
    assert topic_level("a/b+#\x1b天秤") == "a%2Fb%2B%23%1B天秤"
