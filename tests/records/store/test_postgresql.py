"""Several computers on one PostgreSQL."""

import asyncio
import contextlib

import psycopg
import pytest
import several_daemons
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office, restored
from helpers.postgresql import Cable
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments, until

from counterpoise.daemon.process import running
from counterpoise.daemon.setup.doctor import examine
from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import health
from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.records.errors import StoreError
from counterpoise.records.runs.state import load_run
from counterpoise.reports import pdf

pytestmark = pytest.mark.of_a_file  # each test here chooses its own stores


def office_on(url, folder, **store):
    folder.mkdir(exist_ok=True)
    return Office(folder, {"store": {"url": url, **store}})


def test_a_released_store_moves_with_every_hash_and_comes_back_in_a_backup(tmp_path, cluster):
    old = restored(tmp_path, "store-format-1-corrected")
    old("people", "add", "Ann", "--function", "Head", "--role", "approver", stdin="long password\n")
    before, name = old.json("verify"), cluster.new_database()
    new = office_on(cluster.url(name), tmp_path / "new")
    new("share", tmp_path / "lab.db", "--owner", cluster.url(name, "owner"))
    assert new.json("verify") == before
    assert "has vanished" in old("history", status=2).stderr
    assert "never overwritten" in new("share", tmp_path / "lab.db.moved", status=2).stderr
    entering = "register", "add", "customer", "c", "name=C", "--operator", "Ann"
    new(*entering, stdin="a wrong one\n", status=2)
    new(*entering, stdin="long password\n")

    new("backup", tmp_path / "copy.db")
    again = office_on(cluster.url(cluster.new_store()), tmp_path / "again")
    assert "mark of this restoring" in again("restore", tmp_path / "copy.db").stdout
    assert again.json("verify")["head"] == new.json("verify")["head"]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE journal SET body = ''",
        "DELETE FROM journal",
        "TRUNCATE journal",
        "DROP TRIGGER append_only ON journal",
        "DELETE FROM documents",
    ],
)
def test_the_services_role_cannot_change_the_journal(cluster, statement):
    with (
        psycopg.connect(cluster.url(cluster.new_store())) as connection,
        pytest.raises(psycopg.errors.InsufficientPrivilege),
    ):
        connection.execute(statement)


@pytest.mark.parametrize("lost", ["answer", "request"])
def test_an_issue_whose_commit_is_cut_says_what_became_of_it(tmp_path, cluster, lost):
    with contextlib.closing(Cable(cluster.port)) as cable:
        office = office_on(cluster.url(cluster.new_store(), port=cable.port), tmp_path).stock()
        issued(office, "2026-06-01")  # a computer's first has a commit of its own before it
        office.import_kilogram(day="2026-06-02")
        office("approve", 2, "--by", "Somebody")
        cable.loses_next_commit = lost
        office("issue", 2, status=0 if lost == "answer" else 3)
        assert cable.lost == 1
        assert office.json("verify")["certificates"] == (2 if lost == "answer" else 1)


@pytest.mark.parametrize("lost", ["answer", "request"])
async def test_a_reading_whose_commit_is_cut_is_neither_dropped_nor_doubled(
    tmp_path, cluster, lost
):
    with contextlib.closing(Cable(cluster.port)) as cable:
        async with instruments(tmp_path, demo_job(cycles=1), logger=None) as lab:
            lab.settings["store"] = {"url": cluster.url(cluster.new_store(), port=cable.port)}
            async with lab.daemon() as service:

                def strike(news):
                    if news.event == "answer" and cable.lost < 6:
                        cable.loses_next_commit = lost

                service.recorder.listeners.add(strike)
                await lab.weigh()
                stored = load_run(service.recorder.store, 1)
    assert cable.lost == 6
    assert [event.seq for event in stored.events] == [event["seq"] for event in lab.events]
    assert len(stored.readings) == 4


async def test_a_daemon_keeps_to_its_own_runs_and_air(tmp_path, cluster, broker):
    url = cluster.url(cluster.new_store())
    for name in "ab":
        (tmp_path / name).mkdir()
    async with (
        instruments(tmp_path / "a", demo_job(cycles=1)) as a,
        instruments(tmp_path / "b", demo_job(cycles=1)) as b,
    ):
        a.settings["store"], b.settings["store"] = ({"url": url, "name": name} for name in "ab")
        office_on(url, tmp_path / "office")(
            "register", "add", "sensor", "room", "description=Logger"
        )
        async with a.daemon():
            await a.start()
            b.settings["store"]["name"] = "a"
            with pytest.raises(StoreError, match="Another daemon uses the store"):
                async with b.daemon():
                    pass
        b.settings["store"]["name"] = "b"
        broker.start()
        b.settings["mqtt"] = {"host": "127.0.0.1", "port": broker.port}
        async with b.daemon() as service:
            published, publish = [], service.publisher._publish
            service.publisher._publish = lambda link, each: (
                published.append(each.payload.get("run")) or publish(link, each)
            )
            assert service.runners == {}
            with pytest.raises(InputError, match="Run 1 is in progress at a"):
                await anext(b.client.events(1))
            async with a.daemon():
                assert (await a.operate(1))["event"] == "result"
            ending = await b.weigh()
            await until(lambda: published.count(2) >= len(b.events))
            warned = [check for check in await examine(service.config) if check.name == "room"]
    assert any("a has a room too" in check.detail for check in warned)
    assert 1 not in published
    assert any("a has a room too" in text for text in ending["reservations"])


async def test_three_daemons_through_kills_restarts_and_cuts(tmp_path, cluster):
    counts = await several_daemons.trial(tmp_path, cluster, len(set(several_daemons.FAULTS)))
    assert counts["readings shown"] and counts["certificates"]


def issued(office, day):
    run = office.import_kilogram(day=day).stdout.split("Stored as run ")[1].split(".")[0]
    return office.certify(run).stdout.split()[1].rstrip(".")


def test_of_two_who_issue_at_once_the_slower_gets_the_next_number(tmp_path, cluster, monkeypatch):
    url, render = cluster.url(cluster.new_store()), pdf.render
    ours, theirs = office_on(url, tmp_path / "a").stock(), office_on(url, tmp_path / "b")
    numbers = []

    def overtaken(certificate):
        monkeypatch.setattr(pdf, "render", render)
        numbers.append(issued(theirs, "2026-06-02"))
        return render(certificate)

    monkeypatch.setattr(pdf, "render", overtaken)
    numbers.append(issued(ours, "2026-06-01"))
    assert [number[-4:] for number in numbers] == ["0001", "0002"]
    assert numbers[1] in pdf_text(ours.report(1, "ours.pdf"))


def test_a_computers_old_file_keeps_its_numbers_from_being_given_again(tmp_path, cluster):
    first = issued(Office(tmp_path).stock(), "2026-06-01")
    second = issued(office_on(cluster.url(cluster.new_store()), tmp_path).stock(), "2026-06-02")
    assert (first[-4:], second[-4:]) == ("0001", "0002")


def test_a_computer_left_on_the_old_database_cannot_double_a_number(tmp_path, cluster):
    old, new = (cluster.url(cluster.new_store()) for _ in range(2))
    ours = office_on(old, tmp_path / "a", name="a").stock()
    theirs = office_on(old, tmp_path / "b", name="b")
    last = issued(theirs, "2026-06-01")
    ours("backup", tmp_path / "copy.db")

    ours = office_on(new, tmp_path / "a", name="a")
    assert "daemon on b" in ours("restore", tmp_path / "copy.db", "--last-number", last).stdout
    assert "since the restoring: b" in " ".join(ours("doctor").stdout.split())
    left_behind, marked = issued(theirs, "2026-06-02"), issued(ours, "2026-06-03")
    assert marked.startswith(f"{left_behind}-R")

    assert "daemon on b" in ours("numbers", left_behind).stdout
    assert "No computer 'c'" in ours("numbers", left_behind, "--without", "c", status=2).stderr
    ours("numbers", left_behind, "--without", "b")
    assert issued(ours, "2026-06-04").endswith("0003")


async def test_after_a_restoring_the_other_computer_starts_and_says_what_it_had_issued(
    tmp_path, cluster
):
    url = cluster.url(cluster.new_store())
    ours, theirs = (office_on(url, tmp_path / room, name=room) for room in "ab")
    async with running(load_config(theirs.config)):
        ours.stock()("backup", tmp_path / "copy.db")
    first, second = issued(ours, "2026-06-01"), issued(ours, "2026-06-02")
    issued(theirs, "2026-06-03")
    async with running(load_config(theirs.config)):
        pass

    url = cluster.url(name := cluster.new_database())
    ours, theirs = (office_on(url, tmp_path / room, name=room) for room in "ab")
    restoring = "restore", tmp_path / "copy.db", "--last-number"
    assert "counterpoise share" in ours(*restoring, second, status=2).stderr
    assert "names other" in ours("share", "--owner", cluster.url("other"), status=2).stderr
    ours("share", "--owner", cluster.url(name, "owner"))
    assert "exchanged" in await refusal_to_start(theirs)
    assert f"has issued {second}" in ours(*restoring, first, status=2).stderr
    ours(*restoring, second)
    async with running(load_config(theirs.config)):
        pass
    assert issued(ours, "2026-06-04").endswith("0004")


async def refusal_to_start(office):
    with pytest.raises(InputError) as refused:
        async with running(load_config(office.config)):
            pass
    return str(refused.value)


@pytest.fixture
def after_a_loss(tmp_path, cluster):
    """Our backup, and the number that the other computer gave after it, from a store now lost."""

    def lose(*, their_name="b"):
        old, new = (cluster.url(cluster.new_store()) for _ in range(2))
        ours = office_on(old, tmp_path / "a", name="a").stock()
        theirs = office_on(old, tmp_path / "b", name=their_name)
        issued(ours, "2026-06-01")
        last = issued(theirs, "2026-06-02")
        ours("backup", tmp_path / "copy.db")
        lost = issued(theirs, "2026-06-03")
        ours = office_on(new, tmp_path / "a", name="a")
        return ours, office_on(new, tmp_path / "b", name=their_name), last, lost

    return lose


def test_a_backup_cannot_be_moved_in_past_the_restoring(tmp_path, after_a_loss):
    ours, _, _, _ = after_a_loss()
    assert "counterpoise restore" in ours("share", tmp_path / "copy.db", status=2).stderr
    (tmp_path / "a" / "last-of-shared-lab.txt").unlink()
    assert "backup of a shared store" in ours("share", tmp_path / "copy.db", status=2).stderr
    assert (tmp_path / "copy.db").exists()


def test_a_computer_with_a_copied_name_is_awaited_and_a_chosen_number_waits_too(
    tmp_path, after_a_loss
):
    ours, _, last, lost = after_a_loss(their_name="a")
    said = ours("restore", tmp_path / "copy.db", "--last-number", last).stdout
    assert str(tmp_path / "b") in "".join(said.split())
    assert issued(ours, "2026-06-04").startswith(f"{lost}-R")
    ours.import_kilogram(day="2026-06-05")
    ours("approve", 4, "--by", "Approver")
    assert "cannot tell whether" in ours("issue", 4, "--number", lost, status=2).stderr


async def test_a_number_that_was_given_twice_is_named_until_it_is_replaced(tmp_path, after_a_loss):
    ours, theirs, last, lost = after_a_loss()
    ours("restore", tmp_path / "copy.db")
    ours("numbers", last, "--without", "b")
    assert issued(ours, "2026-06-04") == lost
    async with running(load_config(theirs.config)):
        pass

    def faults():
        with open_store(load_config(ours.config)) as store:
            return [check.detail.split(",")[0] for check in health.check_numbers(store)]

    assert faults() == [f"{lost} was given twice"]
    (tmp_path / "c").mkdir()
    ours("backup", tmp_path / "later.db")
    (alone := Office(tmp_path / "c"))("restore", tmp_path / "later.db")
    examined = await asyncio.to_thread(alone, "doctor", status=3)
    assert "given twice" in " ".join(examined.stdout.split())

    ours.certify(3, "--amends", lost, "--reason", "Its number was in use.")
    assert faults() == []


def test_a_shared_backup_on_one_computer_does_not_trust_that_computers_list(tmp_path, after_a_loss):
    _, _, _, lost = after_a_loss()
    (tmp_path / "c").mkdir()
    alone = Office(tmp_path / "c")
    (tmp_path / "c" / "numbers-of-lab.db.txt").touch()
    alone("restore", tmp_path / "copy.db")
    assert issued(alone, "2026-06-04").startswith(f"{lost}-R")
    alone("numbers", lost)
    assert "-R" not in issued(alone, "2026-06-05")
