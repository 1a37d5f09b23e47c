"""Prices by area, from a stand-in for the services."""

import json
import sys
import threading
import traceback
from datetime import date

import pandas as pd
import pytest

import fleetopt
from fleetopt.cli import main
from fleetopt.inputs.series.prices import read_prices
from fleetopt.inputs.services import asking, sources
from fleetopt.inputs.tables.upload import uploads
from fleetopt.settings.settings import Settings
from tests.price_services import NOTHING, TOKEN, environment, per_mwh, stand_in
from tests.support import SHARED, needs_shared

SOURCES = [
    ("SE3", None, "elprisetjustnu.se", "SEK"),
    ("Oslo", None, "hvakosterstrommen.no", "NOK"),
    ("dk1", None, "Energi Data Service", "DKK"),
    ("Germany", None, "Energy-Charts", "EUR"),
    ("SE3", TOKEN, "ENTSO-E", "EUR"),
]
each_source = pytest.mark.parametrize(("area", "token"), [row[:2] for row in SOURCES])


@pytest.fixture(autouse=True)
def services(monkeypatch, tmp_path):
    monkeypatch.setattr(sources, "PAUSE_S", 0)
    with stand_in() as services:
        for name, value in environment(services, tmp_path / "cache").items():
            monkeypatch.setenv(name, value)
        yield services


@pytest.mark.parametrize(("area", "token", "source", "currency"), SOURCES)
@pytest.mark.parametrize(
    ("first", "last", "hours"),
    [
        ("2025-03-29", "2025-03-31", 71),
        ("2025-09-30", "2025-10-01", 48),
        ("2025-10-26", "2025-10-26", 25),
    ],
)
def test_the_prices_are_read_back_as_they_were_served(
    services, area, token, source, currency, first, last, hours
):
    found = fleetopt.fetch_prices(area, first, last, token=token)
    assert (found.source, found.missing_days) == (source, ())
    assert source in found.notices[0]
    read = read_prices(uploads(found.table), Settings())
    served = services.starts(first, last)
    assert read.currency == found.currency == currency
    assert read.series.start_s.tolist() == [start.timestamp() for start in served]
    assert read.series.values == pytest.approx([per_mwh(start) / 1000 for start in served])
    assert read.series.hours.sum() == hours


@each_source
def test_missing_days_are_named_and_only_they_are_asked_for_again(services, area, token):
    services.lacking = {date(2025, 6, 2), date(2025, 6, 4), date(2025, 6, 5)}
    short = fleetopt.fetch_prices(area, "2025-06-01", "2025-06-05", token=token)
    assert set(short.missing_days) == services.lacking
    assert "on 3 days: 2025-06-02, 2025-06-04 to 2025-06-05." in short.notices[1]
    assert len(short.table) == 48

    services.lacking = set()
    services.asked.clear()
    whole = fleetopt.fetch_prices(area, "2025-06-01", "2025-06-05", token=token)
    assert (len(whole.table), whole.missing_days) == (120, ())
    assert "06-01" not in str(services.asked)
    assert "20250531" not in str(services.asked)

    services.asked.clear()
    again = fleetopt.fetch_prices(area, "2025-06-01", "2025-06-05", token=token)
    assert not services.asked
    pd.testing.assert_frame_equal(again.table, whole.table)
    assert again.notices == whole.notices


@each_source
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((500, "Down"), "status 500"),
        ((429, ""), "asked too often"),
        ((200, "<html>Please log in</html>"), "sent a reply that"),
        ((200, '{"other": 1}'), "sent a reply that"),
        ((200, "[{", 500), "broke off"),
        ((200, ""), "has no prices"),
        ((404, "<html></html>"), "has no prices"),
    ],
)
def test_a_failure_is_told_and_loses_no_day_that_came(services, area, token, fault, cause):
    fleetopt.fetch_prices(area, "2025-06-01", "2025-06-01", token=token)
    services.fault = lambda: fault
    found = fleetopt.fetch_prices(area, "2025-06-01", "2025-06-03", token=token)
    assert len(found.table) == 24
    assert "2025-06-02 to 2025-06-03" in found.notices[1]
    assert cause in found.notices[1]
    with pytest.raises(fleetopt.InputError, match=f"2025-06-02 to 2025-06-03.*{cause}"):
        fleetopt.fetch_prices(area, "2025-06-02", "2025-06-03", token=token)


def test_a_service_that_refuses_is_not_asked_for_every_day(services):
    services.fault = lambda: (429, "") if len(services.asked) > 2 else None
    found = fleetopt.fetch_prices("SE3", "2025-06-01", "2025-06-30")
    assert (len(services.asked), len(found.table), len(found.missing_days)) == (3, 48, 28)


def test_a_silent_service_is_given_up(services, monkeypatch):
    monkeypatch.setattr(asking, "TIMEOUT_S", 0.05)
    given_up = threading.Event()
    services.fault = lambda: given_up.wait() and None
    try:
        with pytest.raises(fleetopt.InputError, match="did not answer within"):
            fleetopt.fetch_prices("NL", "2025-06-01", "2025-06-01")
    finally:
        given_up.set()


@pytest.mark.parametrize("how", ["null", "left out"])
def test_a_lacking_quarter_is_not_papered_over_or_kept(services, how):
    reply = json.loads(services.energy_charts({"start": "2025-11-03", "end": "2025-11-03"})[1])
    reply["price"][40] = None
    if how == "left out":
        del reply["price"][40], reply["unix_seconds"][40]
    services.fault = lambda: (200, json.dumps(reply))
    found = fleetopt.fetch_prices("NL", "2025-11-03", "2025-11-03")
    assert (len(found.table), found.missing_days) == (95, (date(2025, 11, 3),))
    assert "A made-up licence" in found.notices[0]
    services.fault = lambda: None
    assert len(fleetopt.fetch_prices("NL", "2025-11-03", "2025-11-03").table) == 96


def test_a_long_period_is_one_request_or_as_few_as_entsoe_allows(services):
    plain = fleetopt.fetch_prices("DE-LU", "2023-01-01", "2024-01-31")
    assert len(services.asked) == 1
    paged = fleetopt.fetch_prices("DE-LU", "2023-01-01", "2024-01-31", token=TOKEN)
    assert [query["offset"] for _, query in services.asked[1:]] == ["0", "100", "200", "300", "0"]
    assert services.asked[1][1]["classificationSequence_AttributeInstanceComponent.position"] == "1"
    pd.testing.assert_frame_equal(paged.table, plain.table)


@pytest.mark.parametrize(
    "fault", [None, (200, f"<a><Reason><text>{TOKEN}-wrong</text></Reason></a>"), (200, NOTHING)]
)
def test_a_token_reaches_no_message_and_no_file(services, tmp_path, fault):
    fleetopt.fetch_prices("SE3", "2025-06-01", "2025-06-01", token=TOKEN)
    services.fault = lambda: fault
    with pytest.raises(fleetopt.InputError) as raised:
        fleetopt.fetch_prices("SE3", "2025-06-02", "2025-06-02", token=f"{TOKEN}-wrong")
    assert TOKEN not in "".join(traceback.format_exception(raised.value))
    assert fault or "did not accept the token" in str(raised.value)
    [kept] = tmp_path.rglob("*.json")
    assert TOKEN not in kept.read_text() + kept.as_posix().removeprefix(tmp_path.as_posix())


def test_a_damaged_or_unwritable_cache_changes_nothing(tmp_path, monkeypatch):
    first = fleetopt.fetch_prices("SE3", "2025-06-01", "2025-06-01")
    [kept] = tmp_path.rglob("*.json")
    kept.write_text(kept.read_text()[:50])
    assert fleetopt.fetch_prices("SE3", "2025-06-01", "2025-06-01").table.equals(first.table)
    monkeypatch.setenv("FLEETOPT_CACHE", str(kept))
    assert fleetopt.fetch_prices("SE3", "2025-06-01", "2025-06-01").table.equals(first.table)


@pytest.mark.parametrize(
    ("area", "first", "last", "cause"),
    [
        ("SE9", "2025-06-01", "2025-06-01", "no price area. Choose SE1"),
        ("SE3", "1/6/2025", "2025-06-01", "YYYY-MM-DD"),
        ("SE3", "2025-06-02", "2025-06-01", "before the first"),
        ("SE3", "2015-06-01", "2025-06-01", "the limit is"),
    ],
)
def test_bad_input_asks_no_one(services, area, first, last, cause):
    with pytest.raises(fleetopt.InputError, match=cause):
        fleetopt.fetch_prices(area, first, last)
    assert not services.asked


@needs_shared
@pytest.mark.parametrize(
    ("file", "area", "day", "token"),
    [
        ("elprisetjustnu_SE3_2025-10-26_15min.json", "SE3", "2025-10-26", None),
        ("entsoe_A44_A03_ES_2025-10_60to15min.xml", "ES", "2025-10-01", TOKEN),
    ],
)
def test_a_real_reply_gives_a_whole_day(services, file, area, day, token):
    services.fault = lambda: (200, (SHARED / "real/prices" / file).read_text("utf-8"))
    found = fleetopt.fetch_prices(area, day, day, token=token)
    assert (len(found.table), found.missing_days) == (96 if token else 100, ())


def test_the_command_keeps_a_file_that_a_short_reply_would_replace(
    services, monkeypatch, capsys, tmp_path
):
    def run(last, *more):
        words = ["prices", "--area", "SE3", "--from", "2025-06-01", "--to", last, *more]
        monkeypatch.setattr(sys, "argv", ["fleetopt", *words])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    status, printed, err = run("2025-06-02")
    assert (status, len(printed.splitlines())) == (0, 49)
    assert "from elprisetjustnu.se" in err
    assert run("2025-06-02", "--out", "prices.csv")[0] == 0
    services.lacking = {date(2025, 6, 4)}
    status, _, err = run("2025-06-04", "--out", "prices.csv")
    assert (status, "1 day: 2025-06-04." in err) == (4, True)
    assert (tmp_path / "prices.csv").read_text() == printed
    assert len(pd.read_csv(tmp_path / "prices.partial.csv")) == 72
    monkeypatch.setenv("FLEETOPT_ENTSOE_TOKEN", TOKEN)
    assert "from ENTSO-E" in run("2025-06-01")[2]
