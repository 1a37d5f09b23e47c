"""Whole days of fetched prices, kept on disk so that no service is asked for a day twice."""

import json
import os
import uuid
from contextlib import suppress
from datetime import date
from pathlib import Path

from fleetopt.inputs.services.sources import Price, Reply

# The name of an environment variable with a folder to use in place of the user's own cache.
FOLDER = "FLEETOPT_CACHE"


class Cache:
    """One source's days for one area. What cannot be read or written is simply not kept."""

    def __init__(self, source: str, area: str) -> None:
        users = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        folder = os.environ.get(FOLDER) or Path(users, "fleetopt").expanduser()
        self._folder = Path(folder, "prices", source, area)

    def get(self, day: date) -> Reply | None:
        try:
            rows, currency, licence = json.loads((self._folder / f"{day}.json").read_bytes())
            prices = [Price(int(start), int(end), float(price)) for start, end, price in rows]
        except (OSError, ValueError, TypeError):
            return None
        return Reply(prices, str(currency), str(licence))

    def put(self, day: date, reply: Reply) -> None:
        draft = self._folder / f".{uuid.uuid4().hex}"
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(reply), "utf-8")
            draft.replace(self._folder / f"{day}.json")
