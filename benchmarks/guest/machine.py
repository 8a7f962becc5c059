"""The guest under qemu. It has no network: a serial port carries the commands."""

import asyncio
import json
import os
from dataclasses import dataclass
from pathlib import Path

PATIENCE = 600  # s, for a guest with no KVM


@dataclass
class Guest:
    folder: Path

    async def boot(self, adapter: Path | None) -> None:
        """`adapter` is a terminal of the host that is plugged in from the start."""
        folder, connected = self.folder, asyncio.Queue()
        servers = [
            await asyncio.start_unix_server(
                lambda *ends, name=name: connected.put_nowait((name, ends)),
                folder / name,
                limit=2**24,
            )
            for name in ("agent", "monitor")
        ]
        # With a /dev/kvm that does not work, the guest would hang. So it is used only on request.
        has_kvm = bool(os.environ.get("KVM"))
        self._qemu = await asyncio.create_subprocess_exec(
            "qemu-system-x86_64", "-m", "2048", "-smp", "2", "-nic", "none", "-display", "none",
            *(["-accel", "kvm", "-cpu", "host"] if has_kvm else ["-cpu", "Nehalem"]),
            "-kernel", folder / "vmlinuz", "-initrd", folder / "initrd",
            "-append", "root=/dev/vda rw console=ttyS0 quiet",
            "-drive", f"file={folder}/system.img,format=raw,if=virtio",
            "-drive", f"file={folder}/store.img,format=raw,if=virtio",
            "-serial", f"file:{folder}/console.log", "-serial", f"unix:{folder}/agent",
            "-monitor", f"unix:{folder}/monitor", "-device", "qemu-xhci",
        )  # fmt: skip
        ends = dict([await asyncio.wait_for(connected.get(), 60) for _ in servers])
        for server in servers:
            server.close()
        (self._reader, self._writer), self._monitor = ends["agent"], ends["monitor"][1]
        if adapter:
            self.plug_in(adapter)
        while b'"ready"' not in await asyncio.wait_for(self._reader.readline(), PATIENCE):
            assert not self._reader.at_eof(), f"The guest has stopped. See {folder}/console.log"

    def plug_in(self, terminal: Path) -> None:
        """As an FTDI adapter."""
        self._monitor.write(
            f"chardev-add serial,id=balance,path={terminal.resolve()}\n"
            "device_add usb-serial,chardev=balance,serial=A1\n".encode()
        )

    async def cut_power(self) -> None:
        if self._qemu.returncode is None:
            self._qemu.kill()
        await self._qemu.wait()

    def start(self, user: str, command: str) -> None:
        self._writer.write(json.dumps({"user": user, "run": command}).encode() + b"\n")

    def type(self, line: str) -> None:
        self._writer.write(json.dumps({"in": line}).encode() + b"\n")

    async def read(self) -> str | int | None:
        """A line that the command wrote, or its exit status, or None once the power is cut."""
        try:
            line = await asyncio.wait_for(self._reader.readline(), PATIENCE)
        except ConnectionError:  # the cut came while something typed was still unread
            return None
        if not line.endswith(b"\n"):
            return None
        message = json.loads(line)
        return message.get("out", message.get("exit"))

    async def __call__(self, user: str, command: str, status: int = 0) -> str:
        self.start(user, f"exec </dev/null; {command}")
        said = ""
        while isinstance(line := await self.read(), str):
            said += line
        assert line == status and "Traceback" not in said, f"{user}: {command}: {line}\n{said}"
        return said
