"""What the forms may offer: the benches, the register's choices, and the jobs that went before."""

from dataclasses import dataclass

from counterpoise.console.words import said
from counterpoise.daemon.control import bench_actions
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.replies import BenchStatus
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.register import work_list
from counterpoise.office.register.sops import Sop, list_sops
from counterpoise.office.register.work_list import Choices, Item
from counterpoise.procedures.sheets.document import get, parse_toml
from counterpoise.records.runs.history import PastJob


@dataclass(frozen=True)
class Context:
    client: Client
    benches: list[BenchStatus]
    asked_for: str | None  # with --balance
    choices: Choices
    past_jobs: list[PastJob]
    sops: list[Sop]

    @classmethod
    async def of(cls, client: Client, asked_for: str | None) -> "Context":
        benches, choices = (await client.status()).balances, await client.call(work_list.choices)
        past_jobs, sops = await client.call(bench_actions.past_jobs), await client.call(list_sops)
        return cls(client, benches, asked_for, choices, past_jobs, sops)

    def sop(self, name: str) -> Sop:
        for each in self.sops:
            if each.id == name:
                return each
        raise InputError(said("sop: The register has no SOP {name} in use.", name=quoted(name)))

    @property
    def bench_names(self) -> list[str]:
        return [bench.name for bench in self.benches]

    def bench_for(self, instrument: str | None = None) -> str:
        """The id of the bench for a new job. It is empty if the user must choose."""
        own = [bench.name for bench in self.benches if bench.id == instrument]
        only = self.bench_names if len(self.benches) == 1 else []
        return self.asked_for or next(iter(own or only), "")

    def ours(self, kind: str, *roles: str) -> list[Item]:
        return [i for i in self.choices.ours if i.kind == kind and (not roles or i.role in roles)]

    def last_used(self, key: str, bench: str) -> str:
        """A value as the newest job at that bench stated it."""
        jobs = (parse_toml(job.job) for job in self.past_jobs if bench in ("", job.balance))
        return str(next(filter(None, (get(job, tuple(key.split("."))) for job in jobs)), ""))
