"""`counterpoise install`: the steps that set the service up. Each can be repeated."""

import copy
import grp
import os
import pwd
import re
import shlex
import shutil
import stat
import subprocess
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.setup.first_config import as_text
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.config import SYSTEM_CONFIG, SYSTEM_STATE, load_config
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.durable_files import replace_file

USER, WEB_USER = "counterpoise", "counterpoise-web"
STATE, PRIVATE = SYSTEM_STATE, SYSTEM_CONFIG.parent / "private"
UNITS, RULE = Path("/etc/systemd/system"), Path("/etc/udev/rules.d/99-counterpoise.rules")
COMMAND = Path("/usr/local/bin/counterpoise")
PLACES = {
    "store": {"path": str(STATE / "lab.db")},
    "control": {"socket": "/run/counterpoise/lab.sock", "service": True},
}
_HIDDEN_FROM_THE_SERVICE = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


@dataclass(frozen=True)
class Command:
    words: Sequence[str]

    def __str__(self) -> str:
        return f"Run: {shlex.join(self.words)}"

    def take(self) -> None:
        done = subprocess.run(self.words, capture_output=True, text=True, check=False)
        if done.returncode:
            raise DaemonError(
                f"{shlex.join(self.words)} failed: {done.stderr.strip()}\nPut that right, and"
                " install again."
            )


@dataclass(frozen=True)
class Folder:
    path: Path
    owner: str
    mode: int

    def __str__(self) -> str:
        return f"Make the folder {self.path}, for {self.owner}, with mode {self.mode:o}"

    def take(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        shutil.chown(self.path, self.owner, self.owner)
        self.path.chmod(self.mode)


@dataclass(frozen=True)
class File:
    path: Path
    content: str
    group: str = "root"
    mode: int = 0o644

    def __str__(self) -> str:
        return f"Write {self.path}"

    def take(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(self.path, self.content.encode(), mode=0o600)
        shutil.chown(self.path, "root", self.group)
        self.path.chmod(self.mode)


Step = Command | Folder | File


def _shipped(name: str) -> str:
    return files("counterpoise.systemd").joinpath(name).read_text(encoding="utf-8")


def _is_known(name: str) -> bool:
    try:
        pwd.getpwnam(name)
    except (KeyError, ValueError):
        return False
    return True


def _has_group(name: str) -> bool:
    try:
        grp.getgrnam(name)
    except KeyError:
        return False
    return True


def _installed_command() -> Path:
    return Path(sysconfig.get_path("scripts")) / "counterpoise"


def obstacles() -> Iterator[str]:
    """Why the service would not run."""
    if os.geteuid() != 0:
        yield "Only root can install the service. Use sudo."
    if not Path("/run/systemd/system").is_dir():
        yield (
            "This computer was not started by systemd. Write a configuration, and start the daemon"
            " by hand."
        )
    for path in (Path(sys.executable).resolve(), _installed_command(), Path(__file__).resolve()):
        is_hidden = any(path.is_relative_to(folder) for folder in _HIDDEN_FROM_THE_SERVICE)
        if is_hidden or not (
            path.exists() and all(p.stat().st_mode & stat.S_IROTH for p in (path, path.parent))
        ):
            yield (
                f"The service could not read {path}. Install the package in /opt/counterpoise,"
                " with the system's Python and a umask of 022."
            )
            return


def _with_fixed_names(tables: Document) -> tuple[Document, list[str]]:
    """The tables with a fixed name for each adapter, and the udev rules that give those names.

    ttyUSB0 and ttyUSB1 can change places.
    """
    from serial.tools.list_ports import comports

    adapters = {port.device: port for port in comports() if port.vid is not None}
    named, rules = copy.deepcopy(tables), []
    for table in (*named.get("balance", ()), *named.get("logger", ())):
        adapter = adapters.get(os.path.realpath(table.get("port", "")))
        if adapter is None:
            continue
        serial = adapter.serial_number or ""
        is_unique = sum(each.serial_number == serial for each in adapters.values()) == 1
        if is_unique and re.fullmatch(r"[\w.:-]+", serial):
            which = (
                f'ATTRS{{idVendor}}=="{adapter.vid:04x}", ATTRS{{idProduct}}=="{adapter.pid:04x}",'
                f' ATTRS{{serial}}=="{serial}"'
            )
        else:  # it is then known by the socket that it is plugged into
            which = (
                f'KERNELS=="{adapter.location}{"" if ":" in (adapter.location or "") else ":1.0"}"'
            )
        link = f"counterpoise-{table['name']}"
        rules.append(
            f'SUBSYSTEM=="tty", {which}, SYMLINK+="{link}", GROUP="dialout", MODE="0660",'
            ' ENV{ID_MM_DEVICE_IGNORE}="1"\n'
        )
        table["port"] = f"/dev/{link}"
    return named, rules


def _system_account(name: str) -> Iterator[Step]:
    if not _is_known(name):
        group = ["--gid", name] if _has_group(name) else ["--user-group"]
        no_login = ["--home-dir", "/nonexistent", "--shell", "/usr/sbin/nologin"]
        yield Command(["useradd", "--system", *group, *no_login, name])


def _accounts(members: Sequence[str]) -> Iterator[Step]:
    yield from _system_account(USER)
    for member in members:
        if not _is_known(member):
            raise InputError(f"member: This computer has no account {quoted(member)}.")
        yield Command(["usermod", "--append", "--groups", USER, member])


def steps(tables: Document | None, members: Sequence[str], *, web: bool) -> Iterator[Step]:
    """The steps of installing. With no `tables`, the configuration that is there stays."""
    yield from _accounts(members)
    yield Folder(SYSTEM_CONFIG.parent, "root", 0o755)
    yield Folder(PRIVATE, USER, 0o700)
    yield Folder(STATE, USER, 0o700)
    # An earlier way of installing let operators leave files of their own there.
    yield Command(["chown", "--recursive", "--no-dereference", f"{USER}:{USER}", str(STATE)])
    rules: list[str] = []
    if tables is None:
        load_config(SYSTEM_CONFIG)
    else:
        tables, rules = _with_fixed_names(tables)
        yield File(SYSTEM_CONFIG, as_text(PLACES | tables), USER, 0o640)
    yield File(SYSTEM_CONFIG.with_name("config.example.toml"), _shipped("config.example.toml"))
    if rules or not RULE.exists():
        yield File(RULE, _shipped(RULE.name) + "".join(rules))
    if COMMAND.resolve() != _installed_command().resolve():
        yield Command(["ln", "--symbolic", "--force", str(_installed_command()), str(COMMAND)])
    units = ["counterpoise"]
    if web or (UNITS / f"{WEB_USER}.service").exists():
        units.append(WEB_USER)
        yield from _system_account(WEB_USER)
        yield Folder(SYSTEM_CONFIG.parent / "web", WEB_USER, 0o700)
    for unit in units:
        yield File(UNITS / f"{unit}.service", _shipped(f"{unit}.service"))
    if shutil.which("udevadm"):
        yield Command(["udevadm", "control", "--reload"])
        yield Command(["udevadm", "trigger", "--subsystem-match=tty", "--settle"])
    yield Command(["systemctl", "daemon-reload"])
    yield Command(["systemctl", "enable", *units])
    yield Command(["systemctl", "restart", *units])


def take(step: Step) -> None:
    try:
        step.take()
    except OSError as error:
        raise DaemonError(f"{step}. That failed: {error.strerror}.") from None
