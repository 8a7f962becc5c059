"""Events as users see them, in `--json` and on MQTT."""

import json

from counterpoise.daemon.messages.news import news_to_json
from counterpoise.records import journal
from counterpoise.records.store.sqlite import Store


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def named(events, name):
    return [event for event in events if event["event"] == name]


def as_json(events):
    return [json.loads(json.dumps(news_to_json(event))) for event in events]


def journal_in(folder):
    with Store(folder / "lab.db") as store:
        return as_json(journal.events_after(store, 0, 10**9))
