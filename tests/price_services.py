"""A stand-in for all the price services, on 127.0.0.1. Its prices are synthetic."""

import json
import re
import threading
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

ZONE = "Europe/Berlin"
TOKEN = "made-up-token-1234"
NOTHING = "<Acknowledgement><Reason><text>No matching data found</text></Reason></Acknowledgement>"


def per_mwh(start):
    """It differs in every quarter of a day, and is negative in some."""
    return start.timestamp() // 900 % 97 - 10


def starts(day):
    step = "15min" if day >= date(2025, 10, 1) else "h"
    return pd.date_range(day, day + timedelta(days=1), freq=step, tz=ZONE, inclusive="left")


class Services:
    """Set `lacking` to days that it has not, and `fault` to a function that may answer instead."""

    def __init__(self):
        self.address = ""
        self.asked = []
        self.lacking = set()
        self.fault = lambda: None

    def days(self, first, last):
        return [day for day in pd.date_range(first, last).date if day not in self.lacking]

    def starts(self, first, last):
        return [start for day in self.days(first, last) for start in starts(day)]

    def answer(self, path, query):
        self.asked.append((path, query))
        if fault := self.fault():
            return fault
        if file := re.fullmatch(r"/api/v1/prices/(\d{4})/(\d\d-\d\d)_(SE|NO)\d\.json", path):
            return self.daily_file(f"{file[1]}-{file[2]}", f"{file[3]}K")
        if path.startswith("/dataset/"):
            return self.energinet(path.endswith("Elspotprices"), query)
        return {"/price": self.energy_charts, "/api": self.entsoe}[path](query)

    def daily_file(self, day, currency):
        rows = [
            {f"{currency}_per_kWh": per_mwh(start) / 1000, "EUR_per_kWh": 9}
            | {"time_start": start.isoformat()}
            for start in self.starts(day, day)
        ]
        return (200, json.dumps(rows)) if rows else (404, "<html>Not found</html>")

    def energinet(self, is_hourly, query):
        time, price = ("HourUTC", "SpotPrice") if is_hourly else ("TimeUTC", "DayAheadPrice")
        [area] = json.loads(query["filter"])["PriceArea"]
        last = date.fromisoformat(query["end"]) - timedelta(days=1)
        records = [
            {time: f"{start.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}", "PriceArea": area}
            | {f"{price}DKK": per_mwh(start), f"{price}EUR": 9}
            for start in self.starts(query["start"], last)
            if (start.date() < date(2025, 10, 1)) == is_hourly
        ]
        return 200, json.dumps({"total": len(records), "records": records[::-1]})

    def energy_charts(self, query):
        times = self.starts(query["start"], query["end"])
        reply = {
            "license_info": "A made-up licence",
            "unix_seconds": [int(start.timestamp()) for start in times],
            "price": [per_mwh(start) for start in times],
            "unit": "EUR / MWh",
        }
        return (200, json.dumps(reply)) if times else (404, "")

    def entsoe(self, query):
        if query["securityToken"] != TOKEN:
            return 401, f"<html>{query['securityToken']} is unknown</html>"
        first, end = (
            pd.Timestamp(query[key], tz="UTC").tz_convert(ZONE).date()
            for key in ("periodStart", "periodEnd")
        )
        if (end - first).days > 365:
            return 400, "More than a year"
        days = self.days(first, end - timedelta(days=1))[int(query["offset"]) :][:100]
        if not days:
            return 400, NOTHING
        series = "".join(time_series(day, query["in_Domain"]) for day in days)
        return 200, f'<?xml version="1.0"?><Document>{series}</Document>'


def time_series(day, area):
    times = starts(day).tz_convert("UTC")
    step = times[1] - times[0]
    points = "".join(
        f"<Point><position>{place}</position><price.amount>{per_mwh(start)}</price.amount></Point>"
        for place, start in enumerate(times, 1)
    )
    return (
        f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>"
        "<currency_Unit.name>EUR</currency_Unit.name>"
        "<price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period><timeInterval>"
        f"<start>{times[0]:%Y-%m-%dT%H:%MZ}</start><end>{times[-1] + step:%Y-%m-%dT%H:%MZ}</end>"
        f"</timeInterval><resolution>PT{step.seconds // 60}M</resolution>{points}</Period>"
        "</TimeSeries>"
    )


@contextmanager
def stand_in():
    services = Services()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            status, text, *promised = services.answer(address.path, dict(parse_qsl(address.query)))
            self.send_response(status)
            self.send_header("Content-Length", promised[0] if promised else len(text.encode()))
            with suppress(ConnectionError):  # The asker has given up.
                self.end_headers()
                self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        services.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield services
        server.shutdown()


def environment(services, cache):
    """What points fleetopt at the stand-in, and at nothing else."""
    return {
        "FLEETOPT_PRICE_SERVICE": services.address,
        "FLEETOPT_CACHE": str(cache),
        "FLEETOPT_ENTSOE_TOKEN": "",
        "no_proxy": "127.0.0.1",
    }
