"""Read a file and give its clean form, as `fleetopt convert` prints it."""

from datetime import datetime, timedelta

import pytest

from fleetopt.common.errors import Question
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tables.upload import Upload, uploads
from fleetopt.outputs.clean import log_table, series_table
from fleetopt.settings.questions import answered
from fleetopt.settings.settings import Settings
from tests.support import ZONE, upload


def _given(files, settings):
    files = files if isinstance(files, list) else [files]
    loaded = uploads([upload(file) if isinstance(file, str | bytes) else file for file in files])
    assert all(isinstance(file, Upload) for file in loaded)
    return loaded, Settings.of({"timezone": ZONE} | settings)


def read_log(files, **settings):
    """The clean table and the notices."""
    given, chosen = _given(files, settings)
    depot = Reader().depot(Files(given), chosen)
    return log_table(depot.log, depot.timezone), " ".join(depot.notices)


def read_prices(files, **settings):
    prices = Reader().prices(*_given(files, settings))
    return series_table(prices.series.filled()[0], "price", prices.timezone), prices


def read_power(files, kind="load", **settings):
    given, chosen = _given(files, settings)
    power = Reader().power(given, kind, chosen)
    return series_table(power.series, "kw", power.timezone), power


def rows(table):
    return [
        tuple(round(cell, 6) if isinstance(cell, float) else cell for cell in row)
        for row in table.itertuples(index=False)
    ]


def question(read, *files, **settings):
    """The question that a reading raises."""
    with pytest.raises(Question) as caught:
        read(*files, **settings)
    return caught.value


def with_answer(settings, asked, answer):
    """Some settings, and an answer to a question."""
    return settings | answered(settings.get("columns", {}), {asked.setting: answer})


def hours_from(first, count, minutes=60):
    """The times on a clock that never changes."""
    start = datetime.fromisoformat(first)
    return [start + timedelta(minutes=minutes * step) for step in range(count)]


def uneven(count):
    """Made-up values that neither count up nor repeat soon."""
    return [round(5 + step * 37 % 23 + step % 7 / 4, 2) for step in range(count)]


def table_of(header, *columns, delimiter=","):
    lines = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *lines])
