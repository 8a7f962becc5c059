"""The permissions that `install` sets, tried with real user ids."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from helpers.accounts import public_environment, public_python
from helpers.office_commands import LABORATORY
from helpers.processes import daemon_process
from helpers.sheets import EXAMPLES

from counterpoise.procedures.sheets.document import to_toml

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0 or not public_python(), reason="needs root, and a Python that others can run"
)
SERVICE, ANN, BOB, OUTSIDER, ROOT = 61001, 61002, 61003, 61004, 0


class Machine:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "config.toml"
        self.state, self.store = folder / "state", folder / "state" / "lab.db"
        self.environment = public_environment(folder / "opt")
        self.environment["COUNTERPOISE_CONFIG"] = str(self.config)
        self.command = [public_python(), "-P", "-m", "counterpoise"]
        shutil.copytree(EXAMPLES, folder / "examples")
        homes = [(str(uid), uid, 0o700) for uid in (ANN, BOB, OUTSIDER, ROOT)]
        for name, owner, mode in [("state", SERVICE, 0o700), ("run", SERVICE, 0o750), *homes]:
            (folder / name).mkdir(mode=mode)
            os.chown(folder / name, owner, owner)
        places = {
            "store": {"path": "state/lab.db"},
            "control": {"socket": "run/lab.sock", "service": True},
        }
        laboratory = LABORATORY | {"second_person": True}
        self.config.write_text(to_toml(places | {"laboratory": laboratory}))

    def ids(self, uid):
        return {"user": uid, "group": uid, "extra_groups": [] if uid == OUTSIDER else [SERVICE]}

    def shell(self, uid, *words, stdin=""):
        done = subprocess.run(
            list(map(str, words)), input=stdin, capture_output=True, text=True,
            cwd=self.folder / str(uid), env=self.environment, **self.ids(uid),
        )  # fmt: skip
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def __call__(self, uid, *arguments, status=0, stdin=""):
        done = self.shell(uid, *self.command, *arguments, stdin=stdin)
        assert done.returncode == status, done
        return done

    def service(self):
        return daemon_process(
            self.config, self.command, self.environment, umask=0o077, **self.ids(SERVICE)
        )


@pytest.fixture
def machine():
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Machine(Path(name))


async def test_two_accounts_do_the_daily_work_and_neither_can_touch_the_store(machine):
    ann = (
        "people",
        "add",
        "Ann",
        "--function",
        "Technician",
        "--role",
        "operator,approver",
        "--account",
        ANN,
    )
    bob = "people", "add", "Bob", "--function", "Head", "--role", "approver", "--account", BOB
    async with machine.service():
        assert "as root" in machine(ANN, *ann, stdin="ann's password\n", status=2).stderr
        machine(ROOT, *ann, stdin="ann's password\n")
        machine(ROOT, *bob, stdin="bob's password\n")
        for name in ("register-weights.csv", "register-equipment.toml"):
            machine(ANN, "register", "import", f"../examples/{name}")
        files = "../examples/kilogram-job.toml", "../examples/kilogram-readings.csv"
        machine(ANN, "import", *files, "--date", "2026-06-01", "--weighed-by", "Ann")
        assert (
            "second_person" in machine(ANN, "approve", 1, stdin="ann's password\n", status=2).stderr
        )
        machine(ANN, "approve", 1, "--by", "Bob", stdin="ann's password\n", status=2)
        machine(BOB, "approve", 1, stdin="bob's password\n")
        machine(BOB, "issue", 1)
        machine(ANN, "report", 1, "-o", "c.pdf")
        machine(ANN, "backup", "copy.db")
        last = json.loads(machine(ANN, "show", 1, "--json").stdout.splitlines()[-1])
        assert (last["operator"], last["known_by"]) == ("Bob", "account")

        machine(ANN, "backup", machine.state / "copy.db", status=3)
        machine(ANN, "register", "import", machine.state / "passwords-of-lab.db.json", status=2)
        for words in (["rm", machine.store], ["cat", machine.store], ["mv", machine.state, "x"]):
            assert machine.shell(ANN, *words).returncode != 0
        assert "may not use" in machine(OUTSIDER, "history", status=3).stderr

    before = sorted(machine.state.iterdir())
    for uid in (ANN, ROOT):
        assert "systemctl start" in machine(uid, "history", status=3).stderr
    assert sorted(machine.state.iterdir()) == before

    machine.store.unlink()
    assert "Only root" in machine(ANN, "restore", "copy.db", status=2).stderr
    machine(ROOT, "restore", machine.folder / str(ANN) / "copy.db")
    assert {path.stat().st_uid for path in machine.state.iterdir()} == {SERVICE}
    async with machine.service():
        machine(ANN, "verify", "--against", "c.pdf")
