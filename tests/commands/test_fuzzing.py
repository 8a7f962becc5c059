"""Whatever is in a file or a request, the answer is a result or a message. FUZZ_EXAMPLES makes
the long trial. The codecs and the formula parser are fuzzed beside their own tests."""

import asyncio
import contextlib
import copy
import json
import os
import random
from datetime import date
from decimal import Decimal

from helpers.office_commands import Office
from helpers.sheets import CASES, EXAMPLES, ROOT, case, demo_job
from helpers.simulated_lab import laboratory
from hypothesis import given
from hypothesis import strategies as st

from counterpoise import InputError
from counterpoise.daemon.control import bench_actions
from counterpoise.daemon.messages.bench_requests import (
    Answer,
    Continue,
    Keep,
    Redo,
    Repeat,
    SetHandsFree,
    Start,
)
from counterpoise.daemon.messages.calls import Call
from counterpoise.daemon.messages.framing import encode
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.office.sheet_loading import as_weighed
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet, spelled
from counterpoise.procedures.sheets.document import parse_toml, to_toml
from counterpoise.procedures.sheets.encoding import decode
from counterpoise.records.people.persons import Caller
from counterpoise.records.register.editing import Author
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.register_files import enter_rows, read_rows
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import UserFile

COUNT = int(os.environ.get("FUZZ_EXAMPLES", "60"))
SHEETS = [case(path.stem) for path in sorted([*CASES.glob("*.toml"), *EXAMPLES.glob("*-job.toml")])]
ODD = [
    0,
    -1,
    1,
    2,
    3,
    1000,
    10**30,
    Decimal("1e-30"),
    Decimal("0.5"),
    Decimal("-1e29"),
    True,
    "",
    "x",
    "0 g",
    "0 mg",
    "1e-30 g",
    "1e30 kg",
    "-1 g",
    "1 g",
    "0 %",
    "100 %",
    "0 K",
    "0 mL",
    "1,000 g",
    "\x00",
    [],
    [[]],
    [0],
    ["x"],
    [[0, 0]],
    [{}],
    {},
    {"id": []},
    date(1, 1, 1),
    date(9999, 12, 31),
]


def places(node):
    for key, value in list(node.items() if isinstance(node, dict) else enumerate(node))[:40]:
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutated(document, chance):
    document = copy.deepcopy(document)
    for _ in range(chance.choice([1, 1, 2, 3])):
        found = list(places(document))
        node, key = chance.choice(
            [p for p in found if isinstance(p[0], dict)] if chance.random() < 0.7 else found
        )
        other, its = chance.choice(found)
        if chance.random() < 0.25:
            del node[key]
        else:
            node[key] = copy.deepcopy(chance.choice([chance.choice(ODD), other[its]]))
    return document


def test_a_mutated_worksheet_or_job(tmp_path):
    outcomes = set()
    config = load_config(Office(tmp_path).stock().config)
    with Store(config.store_path) as store:
        for seed in range(4 * COUNT):
            chance = random.Random(seed)
            document = mutated(chance.choice(SHEETS), chance)
            for work in (lambda w: w.evaluate(), lambda w: jobs.prepare(w).rehearse()):
                try:
                    worksheet = check_worksheet(
                        as_weighed(spelled(document), config.laboratory, store)[0]
                        if seed % 3 == 0
                        else document
                    )
                    json.dumps(work(worksheet).to_json(), allow_nan=False)
                    outcomes.add("result")
                except InputError:
                    outcomes.add("message")
    assert outcomes == {"result", "message"}


@given(st.binary(max_size=8), st.integers(0, 2000), st.integers(0, 4))
def test_a_worksheet_with_any_bytes_in_it(noise, at, cut):
    data = (CASES / "weights-jis-1kg-abba.toml").read_bytes()
    with contextlib.suppress(InputError):
        assert (
            check_worksheet(parse_toml(decode(data[:at] + noise + data[at + cut :])[0]))
            .evaluate()
            .results[0]
            .U
            > 0
        )


def test_a_mutated_configuration_or_register(tmp_path):
    config = parse_toml((ROOT / "config.example.toml").read_text(encoding="utf-8"))
    table, equipment = (
        (EXAMPLES / "register-weights.csv").read_bytes()[:700],
        case("register-equipment"),
    )
    refused = 0
    with Store(tmp_path / "lab.db", create=True) as store:
        for seed in range(COUNT):
            chance = random.Random(seed)
            at = chance.randrange(len(table))
            files = {
                "config.toml": to_toml(mutated(config, chance)).encode(),
                "register.toml": to_toml(mutated(equipment, chance)).encode(),
                "register.csv": table[:at]
                + bytes(chance.choices(b',;"\n\t 0.-(e\xb5\xff', k=2))
                + table[at + 1 : table.rindex(b"\n")],
            }
            for name, content in files.items():
                (path := tmp_path / name).write_bytes(content)
                try:
                    with store.writing() as connection:
                        load_config(path) if name == "config.toml" else enter_rows(
                            connection,
                            read_rows(UserFile.read(path), None, Layouts(), {}),
                            Author(Caller(""), ""),
                        )
                        connection.rollback()
                except InputError:
                    refused += 1
    assert 0 < refused < 3 * COUNT


async def test_the_control_socket(tmp_path, caplog):
    async with laboratory(tmp_path, demo_job(cycles=1)) as lab:
        run = await lab.start()
        for seed in range(2 * COUNT):
            chance = random.Random(seed)
            job = to_toml(mutated(demo_job(), chance))
            at = {"run": chance.choice([run, None]), "balance": "comparator"}
            action, request = chance.choice(
                [
                    (bench_actions.plan, Start(**at, job=job, parts=["a"])),
                    (bench_actions.start, Start(**at, job=job, text="why")),
                    (bench_actions.give, Answer(**at, prompt=1, text="why")),
                    (bench_actions.give, Keep(**at, prompt=1, text="why")),
                    (bench_actions.give, Redo(**at, block=0, text="why")),
                    (bench_actions.give, Repeat(**at, text="why")),
                    (bench_actions.give, Continue(**at)),
                    (bench_actions.give, SetHandsFree(**at)),
                ]
            )
            message = json.loads(Call.of(action, Claim("x"), request).line())
            if seed % 10 == 0:
                message["action"] = chance.choice(["status", "past_jobs"])
            line = json.dumps(mutated(message, chance), default=str).encode()
            cut = line[: chance.randrange(len(line))]
            line = chance.choice(
                [line] * 6 + [cut, chance.randbytes(20), b"[" * 10**5, b'"\\ud800"']
            )
            reader, writer = await asyncio.open_unix_connection(lab.client.socket, limit=2**24)
            writer.write(line + b"\n")
            reply = json.loads(await asyncio.wait_for(reader.readline(), 60))
            writer.close()
            assert reply.get("cause") != "failure", (line[:300], reply)
        await lab.client.say(run, None, "hands-free off")
        assert (await lab.operate(run))["event"] == "result"
        reader, writer = await asyncio.open_unix_connection(lab.client.socket)
        writer.write(encode({"action": "x" * 33 * 2**20}))
        with contextlib.suppress(ConnectionError):
            assert b"at most 32 MiB" in await asyncio.wait_for(reader.readline(), 60)
        writer.transport.abort()
    assert not [record for record in caplog.records if record.exc_info]
