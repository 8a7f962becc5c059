"""Events as users see them, in `--json` and on MQTT."""

import json


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def named(events, name):
    return [event for event in events if event["event"] == name]
