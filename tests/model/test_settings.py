import pytest

import fleetopt
from tests.support import hourly, plan, trips, upload


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"soc_min_pct": 90, "soc_max_pct": 80},
            r"`soc_min_pct` \(90\) is above `soc_max_pct` \(80\)",
        ),
        ({"soc_end_pct": 95, "soc_max_pct": 80}, r'"A": `soc_end_pct` \(95\) is above'),
        ({"soc_min_pct": 120}, "`soc_min_pct`: .* less than or equal to 100"),
        ({"efficiency_pct": 0.92}, "`efficiency_pct`: .* greater than or equal to 10"),
        ({"grid_kw": float("nan")}, "`grid_kw`"),
        ({"charger_kw": "eleven"}, '`charger_kw`: "eleven" should be a valid number'),
        ({"timezone": "Mars/Olympus"}, '`timezone`: "Mars/Olympus" is not a time zone'),
        ({"timezone": None}, "carry no offset from UTC. Set `timezone`"),
        ({"battery_kwh": None}, 'battery size of "A" is not known'),
        ({"month": "2024-13"}, "not a month such as"),
        ({"month": "2024-07"}, "No trip starts between 2024-07-01 and 2024-07-31"),
        ({"month": "2024-06", "to_day": "2024-06-09"}, "not both"),
        ({"from_day": "2024-06-09", "to_day": "2024-06-01"}, "is after"),
        ({"from_day": "0014-06-09"}, "year must be between"),
        ({"meter_minutes": 7}, "cannot be divided"),
        ({"peak_window": "6 to 22"}, "not a window of the day"),
        ({"peak_levels": "80:65"}, "lowest level must come first"),
        ({"peak_levels": "0:100000"}, "more than 500 levels"),
        ({"flat_price": None}, "There are no prices"),
        ({"flat_price": 1, "prices": hourly()}, "not both"),
        ({"soc_min": 30}, "Did you mean `soc_min_pct`"),
        ({"vehicles": upload("vehicle,soc_max_pct\nA,10")}, r'"A": `soc_min_pct` \(20\) is above'),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(fleetopt.InputError, match=message):
        plan(trips(("A", "08:00", "09:00", 5)), **settings)
