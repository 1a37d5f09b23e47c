"""The days on which each service of a GTFS feed runs."""

from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd

from fleetopt.common.errors import InputError
from fleetopt.inputs.timetables.feed_files import Feed
from fleetopt.model.timetable import Service

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED = 1
_REMOVED = 2


def read_services(feed: Feed) -> dict[str, Service]:
    """The services by their ids, from the calendar and its exceptions."""
    values: dict[str, dict[str, object]] = defaultdict(dict)
    calendar = feed.frame("calendar", f"service_id start_date end_date {' '.join(_WEEKDAYS)}")
    runs = np.stack([feed.numbers("calendar", calendar[day]) == 1 for day in _WEEKDAYS], axis=1)
    firsts = _dates(feed, "calendar", calendar["start_date"])
    lasts = _dates(feed, "calendar", calendar["end_date"])
    for row, service in enumerate(calendar["service_id"]):
        weekdays = np.flatnonzero(runs[row]).tolist()
        values[service] = {"weekdays": weekdays, "first": firsts[row], "last": lasts[row]}

    exceptions = feed.frame("calendar_dates", "service_id date exception_type")
    days = np.array(_dates(feed, "calendar_dates", exceptions["date"]), dtype=object)
    kinds = feed.numbers("calendar_dates", exceptions["exception_type"])
    for service, rows in exceptions.groupby("service_id", observed=True).indices.items():
        for name, kind in (("added", _ADDED), ("removed", _REMOVED)):
            values[str(service)][name] = tuple(days[rows][kinds[rows] == kind])
    return {service: Service.model_validate(own) for service, own in values.items()}


def _dates(feed: Feed, part: str, column: pd.Series) -> list[date]:
    ordinals = feed.numbers(part, column, lambda texts: texts.map(_ordinal))
    if np.isnan(ordinals).any():
        row = int(np.isnan(ordinals).argmax()) + 2
        raise InputError(f"{feed.name}: {part}.txt, row {row}, has no {column.name}.")
    return [date.fromordinal(int(ordinal)) for ordinal in ordinals]


def _ordinal(text: str) -> float:
    try:
        return date.fromisoformat(text).toordinal()
    except ValueError:
        return np.nan
