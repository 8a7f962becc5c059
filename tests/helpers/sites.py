"""Weighing on a laptop whose balance is read by eye."""

from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.daemon.messages.news import CaughtUp
from counterpoise.daemon.process import running
from counterpoise.office.identity import Claim
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.events import AirPrompt, Ending, Prompt, Reading

BENCHES = [{"name": "site", "protocol": "manual", "settle": "0 s"}]


async def weigh(config, job, reading, most=None):
    """Start a job, or with None carry the open run on. Stops after `most` readings, if it is given.

    Gives whether the run has ended.
    """
    async with running(config) as service:
        client, is_caught_up, prompt = Client(config.socket_path, Claim("Ann")), False, None
        run = await client.start(Start(job=to_toml(job))) if job else min(service.runners)
        async for event in client.events(run):
            is_caught_up |= isinstance(event, CaughtUp)
            if isinstance(event, Ending):
                return True
            if is_caught_up and isinstance(event, Reading) and most and not (most := most - 1):
                return False
            if isinstance(event, Prompt | CaughtUp):
                prompt, last = service.runners[run].state.prompt, prompt
                if prompt is None or prompt is last or not is_caught_up:
                    prompt = last
                elif prompt.question:
                    await client.say(run, prompt.seq, "keep as it showed")
                else:
                    is_a_reading = prompt.typed and not isinstance(prompt, AirPrompt)
                    await client.say(run, prompt.seq, reading(prompt) if is_a_reading else "")
    return False
