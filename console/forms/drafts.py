"""What was typed in a form that was left. It is kept in the user's own folder."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from counterpoise.records import json_codec
from counterpoise.records.durable_files import replace_file

MOST_KEPT = 50


class Drafts:
    def __init__(self, whose: str) -> None:
        home = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state").expanduser()
        self._path, self._whose = home / "counterpoise" / "forms.json", whose

    def _all(self) -> dict[str, dict[str, str]]:
        try:
            return json_codec.from_json(
                dict[str, dict[str, str]], json.loads(self._path.read_bytes())
            )
        except (OSError, ValueError):
            return {}

    def of(self, form: str) -> dict[str, str]:
        return self._all().get(f"{self._whose} {form}", {})

    def keep(self, form: str, typed: Mapping[str, str]) -> None:
        """Keep what was typed in a form. With nothing typed, the draft is dropped."""
        drafts, key = self._all(), f"{self._whose} {form}"
        if drafts.pop(key, {}) == typed:
            return
        if typed:
            drafts[key] = dict(typed)
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            newest = dict(list(drafts.items())[-MOST_KEPT:])
            replace_file(self._path, json.dumps(newest).encode(), mode=0o600)
