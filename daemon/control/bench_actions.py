"""The daemon's own functions that a client can call. Those of the office are in its `actions`."""

import asyncio
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from counterpoise.daemon.messages.bench_requests import Order, Start
from counterpoise.daemon.messages.calls import Action
from counterpoise.daemon.messages.replies import Overview, Status
from counterpoise.office.administration.staff import SignedIn
from counterpoise.office.identity import Account, Claim
from counterpoise.procedures.sheets import fields as f
from counterpoise.records.events.air_values import AirValues
from counterpoise.records.runs import history

if TYPE_CHECKING:  # a client needs only the signatures
    from counterpoise.daemon.control.news_stream import NewsStream
    from counterpoise.daemon.control.office_calls import OfficeCalls
    from counterpoise.daemon.service import Service


@dataclass(frozen=True)
class Request:
    """One call as it is carried out: the daemon, and who is calling."""

    service: "Service"
    office: "OfficeCalls"
    claim: Claim
    account: Account
    stream: "NewsStream"


async def status(request: Request) -> Status:
    return request.service.status()


async def air(request: Request) -> dict[str, AirValues | None]:
    """Each logger's newest sample."""
    return {name: sensor.latest for name, sensor in request.service.sensors.items()}


async def past_jobs(request: Request) -> list[history.PastJob]:
    def read() -> list[history.PastJob]:
        with request.service.recorder.store.reading() as connection:
            return history.past_jobs(connection)

    return await asyncio.to_thread(read)


async def sign_in(request: Request) -> SignedIn:
    return await request.office.sign_in(request.claim, request.account)


async def plan(request: Request, job: Start) -> Overview:
    """What a job would do, with nothing started."""
    return (await request.service.admit(job, request.claim.name)).overview


async def start(request: Request, job: Start) -> int:
    """Start a run, and give its number."""
    caller = await request.office.operator(request.claim, request.account)
    return await request.service.start(job, caller)


async def give(request: Request, order: Annotated[Order, Field(discriminator="do")]) -> None:
    """Give an order to a run in progress."""
    caller = await request.office.operator(request.claim, request.account)
    await request.service.runner(order.run, order.balance).obey(order, caller)


async def attach(
    request: Request, run: f.Whole | None, balance: f.Id | None = None, *, live: bool = False
) -> None:
    """Send a run's entries, a line for each, until it ends or the client leaves.

    With `live`, the display and the air are sent too, which are not in the journal.
    """
    await request.stream.follow(request.service, run, balance, live=live)


_OFFERED: list[Action] = [status, air, past_jobs, sign_in, plan, start, give, attach]
ACTIONS = {action.__name__: action for action in _OFFERED}
