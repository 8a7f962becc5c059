"""`counterpoise demo`: simulators on pseudo-terminals, a daemon in a scratch folder, and a job."""

import asyncio
import contextlib
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from counterpoise import api
from counterpoise.console.attending import Mode
from counterpoise.console.lines import LineSession, exit_status
from counterpoise.daemon.clock import Clock, SkippingClock
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Abort, Start
from counterpoise.daemon.process import running
from counterpoise.daemon.service import Service
from counterpoise.demo.simulated_operator import Hands, benches_for, bodies_for
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.config import broker_table, load_config
from counterpoise.office.identity import Claim
from counterpoise.procedures import jobs
from counterpoise.procedures.sheets.document import Document, get, slot_text, to_toml
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records.events import Ending, Finished
from counterpoise.records.people.persons import Caller
from counterpoise.simulators import serving
from counterpoise.simulators.changers import HEIGHTS, Carrier, TurntableSimulator
from counterpoise.simulators.loggers import Ptu300Simulator

DEFAULT_JOB = Path(__file__).parent / "demo-job.toml"
TURNTABLE = "mettler-h1006"
HEADER = "# Written by `counterpoise demo`. Its simulated ports went when the demo ended.\n"


@dataclass
class Demo:
    file: Path | None
    protocol: str
    mode: Mode
    auto: bool
    mqtt: str | None = None
    keep: Path | None = None
    seed: int = 0
    has_result: bool = False  # once it has run

    async def run(self) -> int:
        path = self.file or DEFAULT_JOB
        self.protocol = one_of(self.protocol, ("mt-sics", "sbi", "radwag"))
        written = api.load(path)
        with naming(path):
            job = jobs.prepare(written, keep_air_density=True)
            source = written if jobs.has_readings(written, job) else None
            if source:
                source.evaluate()
                if lacking := [slot for slot in job.slots() if get(source.document, slot) is None]:
                    raise InputError(
                        f"{slot_text(lacking[0])}: The sheet has no such reading to replay."
                    )
        clock = SkippingClock() if self.auto else Clock()
        benches = benches_for(job, self.seed, clock)
        for bench in benches.values() if source else ():
            bench.mechanism.noise = bench.mechanism.drift = 0.0
            bench.mechanism.settling = 0.6 if self.mode == "console" else 0.0
        first = next(iter(benches.values()))
        logger = Ptu300Simulator(first)
        hands = Hands(job, first, bodies_for(job, self.seed), clock, source, logger)
        hands.benches = benches
        unit = job.sheet.unit if source else "g"
        kind = serving.BALANCES[self.protocol]
        simulators = {name: kind(bench, unit=unit) for name, bench in benches.items()}
        if job.sheet.changer and not job.sheet.changer.by_hand:
            if source or len(benches) > 1 or self.protocol != "mt-sics":
                raise InputError("changer: The demo has one, for a job on one MT-SICS bench.")
            hands.carrier = Carrier(first, HEIGHTS[TURNTABLE])
            if self.auto:
                hands.carrier.turn_time = hands.carrier.lift_time = first.mechanism.settling = 0.0
            simulators = {name: TurntableSimulator(hands.carrier) for name in benches}
        async with contextlib.AsyncExitStack() as stack:
            ports = {
                name: await stack.enter_async_context(serving.on_pseudo_terminal(simulator))
                for name, simulator in simulators.items()
            }
            logger_port = await stack.enter_async_context(serving.on_pseudo_terminal(logger))
            folder = self.keep or Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="counterpoise-"))
            )
            config = load_config(self._configure(folder, hands, ports, logger_port))
            service = await stack.enter_async_context(
                running(config, clock, log_air=source is None)
            )
            client = Client(
                config.socket_path, Claim("simulated operator" if self.auto else "demo")
            )
            document = {
                k: v for k, v in job.worksheet.document.items() if k not in ("balance", "logger")
            }
            request = Start(
                job=to_toml({**document, "simulated": True}),
                air_plan=hands.air_plan,
                hands_free=self.mode == "console",
            )
            with naming(path):
                run = await client.start(request)
            return await self._attend(service, client, run, hands)

    async def _attend(self, service: Service, client: Client, run: int, hands: Hands) -> int:
        ending: Ending | None = None
        with contextlib.suppress(asyncio.CancelledError):  # Ctrl-C
            if self.mode == "console":
                from counterpoise.console.screens.app import Console

                console = Console(client, run, hands=hands)
                await console.run_async()
                ending = console.farewell()
            else:
                session = LineSession(
                    client, as_json=self.mode == "json", stand_in=hands, auto=self.auto
                )
                ending = await session.attend(run, from_start=True)
        if ending is None and (runner := service.runners.get(run)):
            await runner.obey(Abort(text="the demo was left"), Caller(client.operator))
            while not runner.state.ended:
                await asyncio.sleep(0.01)
            print("The demo was left before its result.", file=sys.stderr)
        if service.publisher and not await service.publisher.flush(10):
            print(f"Not all was published. {service.publisher.trouble or ''}", file=sys.stderr)
        if self.keep:
            print(
                f"Kept. Try: counterpoise export {run} --config {self.keep / 'config.toml'}",
                file=sys.stderr,
            )
        self.has_result = isinstance(ending, Finished)
        return exit_status(ending) if ending else 1

    def _configure(
        self, folder: Path, hands: Hands, ports: dict[str, str], logger_port: str
    ) -> Path:
        shared: Document = {"protocol": self.protocol, "settle": "0.1 s"}
        if hands.carrier:
            shared["changer"] = {"protocol": TURNTABLE}
        if self.protocol == "sbi":
            shared["output"] = "request"
        config: Document = {
            "store": {"path": "lab.db"},
            "control": {"socket": "lab.sock"},
            "balance": [{"name": name, "port": port, **shared} for name, port in ports.items()],
        }
        if hands.air_plan != []:
            config["logger"] = [
                {
                    "name": "room",
                    "protocol": "vaisala-ptu300",
                    "port": logger_port,
                    "interval": "10 s",
                }
            ]
        if self.mqtt:
            config["mqtt"] = broker_table(self.mqtt)
        path = folder / "config.toml"
        try:
            ours = path.exists() and path.read_bytes().startswith(HEADER.encode())
            if not ours and (path.exists() or (folder / "lab.db").exists()):
                raise InputError(
                    f"--keep: {folder} holds another configuration or store. Choose an empty"
                    " folder."
                )
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(HEADER + to_toml(config), encoding="utf-8")
        except OSError as error:
            raise InputError(f"--keep: {folder} cannot be written: {error.strerror}.") from None
        return path
