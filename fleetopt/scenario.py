"""A scenario: settings together with their data, saved as one JSON file of nothing but data.

The data is saved in the clean formats, so that no changed guess of the readers can alter what the
file means. `scenario_formats` says which settings are saved, and which releases can open the file.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import ValidationError

from fleetopt import scenario_formats as formats
from fleetopt.analysis.sweep import FIGURES
from fleetopt.common.errors import InputError
from fleetopt.common.values import Value
from fleetopt.common.wording import quoted
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tariffs.files import to_toml
from fleetopt.inputs.timetables.saved import to_json
from fleetopt.model.depot import Depot
from fleetopt.model.log import BY_DISTANCE
from fleetopt.outputs.clean import (
    log_table,
    series_table,
    state_table,
    temperature_table,
    vehicles_frame,
    vehicles_table,
)
from fleetopt.outputs.delimited import to_csv
from fleetopt.settings.catalogue import OF_THE_FILES, in_group
from fleetopt.settings.declaration import Group
from fleetopt.settings.settings import Settings

_Kind = Literal[
    "trips", "vehicles", "prices", "base_load", "solar", "tariff", "temperature", "state", "metered"
]
_FROM_NEWER = "from a newer fleetopt. Update fleetopt to open it."
# Crowns of no named country. `currency` takes no such code, so it stays in the prices' header.
_CROWNS = "kr"
_CHARGING_HEADER = "vehicle,plug_in"


class Scenario(Value):
    """`data` has the text of each kind of file."""

    format: Literal["fleetopt-scenario"] = "fleetopt-scenario"
    format_version: Literal[1, 2] = 1
    name: str
    settings: dict[str, Any]
    data: dict[_Kind, str]

    @classmethod
    def of(cls, name: str, depot: Depot, settings: Settings) -> "Scenario":
        """A depot's data and settings under a name, in the oldest format that holds them."""
        zone = depot.timezone
        data = {"trips": _trips_text(depot)}
        if depot.temperatures:
            data["temperature"] = to_csv(temperature_table(depot.temperatures, zone))
        columns = formats.vehicle_columns(depot.vehicles)
        if any(depot.vehicles.values()):
            frame = vehicles_frame(depot.vehicles, depot.vehicles)
            data["vehicles"] = to_csv(vehicles_table(frame[columns]))
        price = "kr_per_kwh" if depot.currency == _CROWNS else "price_per_kwh"
        if depot.state is not None:
            data["state"] = to_csv(state_table(depot.state))
        powers = dict.fromkeys(("base_load", "solar", "metered"), "power_kw")
        for kind, column in ({"prices": price} | powers).items():
            if series := getattr(depot, kind):
                data[kind] = to_csv(series_table(series, column, zone))
        if depot.tariff:
            data["tariff"] = to_toml(depot.tariff)
        left_out = {*OF_THE_FILES, *in_group(Group.OUTPUT), *formats.unused_new_settings(settings)}
        if depot.timetable:
            left_out -= {"kwh_per_km"}  # Its trips get their energy only when they are planned.
        values = settings.model_dump(mode="json", exclude=left_out) | {"timezone": zone}
        if depot.currency not in (None, _CROWNS):
            values["currency"] = depot.currency
        version = formats.oldest_version(values, columns, depot)
        return cls.model_validate(
            {"format_version": version, "name": name, "settings": values, "data": data}
        )

    @classmethod
    def read(cls, file: Upload) -> "Scenario":
        """The scenario in a file. Raises `InputError` if it is none, damaged or too new."""
        try:
            document = json.loads(file.content)
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, dict) or document.get("format") != "fleetopt-scenario":
            raise InputError(f"{file.name} is not a fleetopt scenario, or it is damaged.")
        version = document.get("format_version")
        if isinstance(version, int) and version > formats.NEWEST_VERSION:
            raise InputError(f"{file.name} has format version {version}, {_FROM_NEWER}")
        try:
            scenario = cls.model_validate(document)
        except ValidationError as error:
            part = error.errors()[0]["loc"][0]
            raise InputError(f"{file.name} is a damaged scenario: see its {part!r}.") from None
        unknown = formats.unknown_names(scenario.settings, scenario.data.get("vehicles", ""))
        if unknown and scenario.format_version > 1:
            raise InputError(f"{file.name} uses {quoted(unknown[0])}, {_FROM_NEWER}")
        try:
            Settings.of(scenario.settings)
        except InputError as error:
            raise InputError(f"{file.name} is a damaged scenario: {error}") from None
        return scenario

    def text(self) -> str:
        """The content of the scenario's file."""
        return self.model_dump_json(indent=1) + "\n"

    def arguments(self) -> dict[str, Any]:
        """The arguments of `fleetopt.plan` that plan this scenario."""
        return {"trips": None} | self.files() | self.values()

    def files(self) -> dict[str, Upload]:
        """The data as files to read, by their kind."""
        return {
            kind: Upload(f"{self.name} ({kind.replace('_', ' ')})", text.encode())
            for kind, text in self.data.items()
        }

    def values(self) -> dict[str, Any]:
        """The settings, with what keeps the readers from guessing at the clean files."""
        kind = "charging" if self.data.get("trips", "").startswith(_CHARGING_HEADER) else "trips"
        return self.settings | {"log_kind": kind, "soc_unit": "percent", "keep_lone_rows": True}


def _trips_text(depot: Depot) -> str:
    if depot.timetable:
        return to_json(depot.timetable)
    table = log_table(depot.log, depot.timezone)
    if depot.log.by_distance is not None:
        table[BY_DISTANCE] = np.where(depot.log.by_distance, "yes", "no")
    return to_csv(table)


@dataclass(frozen=True)
class Pinned:
    """A scenario with its plan's `sweep.FIGURES`, status and currency."""

    scenario: Scenario
    figures: Mapping[str, Any]


def side_by_side(pinned: list[Pinned]) -> pd.DataFrame:
    """A row per scenario: its figures, then each setting or kind of data in which they differ."""
    rows = [
        {"scenario": pin.scenario.name}
        | {key: pin.figures[key] for key in ("status", "currency", *FIGURES)}
        for pin in pinned
    ]
    table = pd.DataFrame(rows)
    settings = [Settings.of(pin.scenario.settings) for pin in pinned]
    for name in Settings.model_fields:
        values = [getattr(own, name) for own in settings]
        if len(set(map(repr, values))) > 1 and name != "currency":
            table[name] = pd.Series(values, dtype=object)
    for kind in get_args(_Kind):
        texts = [pin.scenario.data.get(kind) for pin in pinned]
        if len(set(texts)) > 1:
            table[kind] = [
                "none" if text is None else f"that of {pinned[texts.index(text)].scenario.name}"
                for text in texts
            ]
    return table
