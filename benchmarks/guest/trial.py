"""The service under a live systemd, from its wheel alone. As root: trial.py FOLDER [CUTS]

Killing qemu drops the guest's cache, but not a drive's. A control file that is written without
fsync shows how many of the cuts did lose something.
"""

import asyncio
import json
import random
import re
import shlex
import subprocess
import sys
from pathlib import Path

from machine import Guest

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from helpers.sheets import case
from helpers.simulated_lab import instruments

from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.events import Prompt
from counterpoise.records.events.event_json import event_from_json

STATE, CONFIG = "/var/lib/counterpoise", "/etc/counterpoise/config.toml"
LABORATORY = """
[[balance]]
name = "typed"
protocol = "manual"
settle = "0 s"

[laboratory]
name = "Example Mass Laboratory"
address = "2 Sample Road, Exampleton"
country = "GB"
second_person = true
signing_key = "private/key.p12"
"""
KEY = """cd /etc/counterpoise/private
openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=Example -keyout k -out ../laboratory.pem &&
openssl pkcs12 -export -inkey k -in ../laboratory.pem -passout pass: -out key.p12 &&
rm k && chown counterpoise key.p12"""
WELL = "for n in $(seq 10); do counterpoise doctor && exit; sleep 1; done; exit 1"


def writing(name: str, text: str) -> str:
    return f"printf %s {shlex.quote(text)} >> {name}"


async def attend(guest, lab, command, cut_after=None):
    """Does as each prompt asks. Gives the events that were shown."""
    guest.start("ann", f"counterpoise {command} --json")
    shown, prompts, cut = [], 0, None
    while isinstance(line := await guest.read(), str):
        if not line.startswith("{"):
            print(" ", line, end="")
            continue
        shown.append(json.loads(line))
        if shown[-1]["event"] == "prompt":
            prompt, prompts = event_from_json(shown[-1]), prompts + 1
            assert isinstance(prompt, Prompt)
            guest.type(await lab.hands.respond(prompt, None))
        if cut_after and prompts == cut_after[0] and cut is None:
            cut = asyncio.ensure_future(cutting(guest, cut_after[1]))
    if cut:
        await cut
    return shown


async def cutting(guest, delay):
    await asyncio.sleep(delay)
    await guest.cut_power()


async def install(guest, lab):
    await guest("root", "for name in ann bob eve; do useradd -m $name; done")
    command = "/opt/counterpoise/bin/counterpoise install --member ann --member bob"
    await guest("root", f"{command} --dry-run && ! id counterpoise && ! ls /etc/counterpoise")
    print(await guest("root", command))
    await guest("ann", WELL)
    # The balance is named first, and its adapter comes only after the service has started.
    await guest(
        "root",
        f'sed -i \'s|"manual"|"mt-sics"\\nport = "/dev/ttyUSB0"\\nsettle = "0 s"|\' {CONFIG}',
    )
    await guest("root", writing(CONFIG, LABORATORY))
    await guest("root", KEY)
    assert "systemctl restart" in await guest("ann", "counterpoise doctor", 3)
    await guest("root", "systemctl restart counterpoise; sync")
    await guest.cut_power()
    await guest.boot(None)
    assert "does not exist" in await guest("ann", "counterpoise doctor", 3)
    guest.plug_in(lab.folder / "balance")
    print((await guest("ann", WELL))[-300:])
    print("An adapter that is plugged in late connects.")

    # Once more with the adapter in place, which now gets a name of its own.
    await guest("root", f"systemctl stop counterpoise; rm {CONFIG}")
    await guest("root", "counterpoise install --balance /dev/ttyUSB0")
    await guest("root", f"grep /dev/counterpoise-balance {CONFIG}")
    await guest("root", writing(CONFIG, 'settle = "0 s"\n' + LABORATORY))
    await guest("root", "counterpoise install")
    await guest("ann", WELL)
    rating = (await guest("root", "systemd-analyze security counterpoise")).splitlines()[-1]
    print(rating)
    assert float(re.search(r"\d+\.\d", rating)[0]) <= 2.0


async def daily_work(guest, lab):
    for name, role in (("ann", "operator"), ("bob", "approver")):
        person = f"{name.title()} --function {role} --role {role} --account {name}"
        await guest("root", f"echo password-of-{name} | counterpoise people add {person}")
    await guest("ann", "counterpoise examples")
    await guest("ann", "counterpoise register import examples/register-weights.csv")
    await guest("ann", writing("job.toml", to_toml(lab.document)))
    # A simulator's readings are never issued, so these are typed.
    ending = (await attend(guest, lab, "run job.toml --balance typed"))[-1]
    assert (ending["event"], ending["operator"], ending["known_by"]) == ("result", "Ann", "account")
    details = "customer.name=C customer.address=There traceability=Ours"
    await guest("ann", f"counterpoise details 1 {details} --reason New")
    await guest("ann", "echo password-of-ann | counterpoise approve 1 --by Bob --remark Seen", 2)
    await guest("bob", "echo password-of-bob | counterpoise approve 1 --remark Seen")
    await guest("bob", "counterpoise issue 1")
    await guest("ann", "counterpoise report 1 -o c.pdf && counterpoise report 1 -o c.xml")
    trusted = "/etc/counterpoise/laboratory.pem"
    await guest("ann", f"counterpoise check c.pdf --trust {trusted}")
    await guest("ann", f"xmlsec1 verify --trusted-pem {trusted} c.xml")
    assert "Total document signed" in await guest("ann", "pdfsig c.pdf")
    print("Ann weighs, and Bob approves and issues.")
    for user in ("ann", "bob"):
        for attempt in (
            f"rm {STATE}/lab.db",
            f"touch {STATE}/x",
            "cat /etc/counterpoise/private/key.p12",
        ):
            assert "Permission denied" in await guest(user, attempt, 1)
    assert "group counterpoise" in await guest("eve", "counterpoise history", 2)
    await guest("root", "systemctl stop counterpoise")
    assert "systemctl start" in await guest("ann", "counterpoise history", 3)
    await guest("root", "systemctl start counterpoise")
    print("Neither can alter the store, and an outsider gets a message.")


async def backup_and_restore(guest, lab):
    await guest("ann", "counterpoise backup copy.db")
    await guest.cut_power()
    await guest.boot(lab.folder / "balance")
    await guest("root", f"rm {STATE}/lab.db*")
    assert "vanished" in await guest("ann", "counterpoise doctor", 3)
    await guest("root", "systemctl restart counterpoise", 1)
    await guest("root", f"systemctl stop counterpoise && ! ls {STATE}/lab.db")
    await guest("root", "counterpoise restore /home/ann/copy.db && systemctl start counterpoise")
    await guest("ann", "counterpoise report 1 -o c.pdf && counterpoise verify --against c.pdf")
    print("A backup outlives a power cut, and is restored after the store has vanished.")


async def full_disk(guest):
    fill = f"cat /dev/zero >> {STATE}/ballast; sync; cat /dev/zero >> {STATE}/ballast"
    await guest("root", f"systemctl restart counterpoise; {fill}", 1)
    entering = "counterpoise register import examples/register-equipment.toml"
    assert "is full" in await guest("ann", entering, 3)
    await guest("ann", "counterpoise history && counterpoise backup full-1.db")
    await guest("root", f"systemctl stop counterpoise; {fill}; systemctl start counterpoise")
    await guest("ann", "counterpoise history && counterpoise backup full-2.db")
    await guest("root", f"rm {STATE}/ballast")
    await guest("ann", f"{entering} && counterpoise verify")
    print("On a full disk, `history` and `backup` work, also after a restart.")


async def power_cuts(guest, lab, cuts, command="run job.toml --balance balance"):
    """The journal only grows, so what one cut has lost is still missing after the last."""
    chance, shown, lost = random.Random(0), [], 0
    await guest("ann", WELL)
    await guest("root", "sync")
    for cut in range(cuts):
        await guest("ann", f"echo {cut} > control")
        moment = chance.randint(2, 6), chance.uniform(0, 0.4)
        seen = await attend(guest, lab, command, moment)
        if not seen:  # the run had ended just before the last cut
            seen = await attend(guest, lab, "run job.toml --balance balance", moment)
        assert any(event["event"] == "prompt" for event in seen)
        shown, command = shown + seen, "attach"
        await guest.cut_power()
        await guest.boot(lab.folder / "balance")
        lost += (await guest("ann", "cat control; true")).strip() != str(cut)
        print(f"Cut {cut + 1}, after entry {seen[-1].get('seq')}.", flush=True)
    ending = await attend(guest, lab, command)
    assert not ending or ending[-1]["event"] == "result"
    for run in {event["run"] for event in shown if event.get("run")}:
        lines = (await guest("ann", f"counterpoise show {run} --json")).splitlines()
        stored = [json.loads(line) for line in lines]
        missing = [e for e in shown if e.get("run") == run and e not in stored]
        assert not missing, missing
    print(await guest("ann", "counterpoise verify"))
    readings = len({event["seq"] for event in shown if event["event"] == "reading"})
    print(f"{cuts} cuts lost none of {readings} readings. {lost} of them lost the control file.")


async def main(folder: Path, cuts: int) -> None:
    folder.mkdir(exist_ok=True)
    subprocess.run([Path(__file__).with_name("build"), folder], check=True)
    guest = Guest(folder)
    async with instruments(folder, case("weights-job"), logger=None) as lab:
        try:
            await guest.boot(None)
            await install(guest, lab)
            await daily_work(guest, lab)
            await backup_and_restore(guest, lab)
            await full_disk(guest)
            await power_cuts(guest, lab, cuts)
        except AssertionError as error:
            print(error)
            print(await guest("root", "journalctl -u counterpoise -n 30"))
            raise
        finally:
            await guest.cut_power()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]).resolve(), int(sys.argv[2]) if sys.argv[2:] else 20))
