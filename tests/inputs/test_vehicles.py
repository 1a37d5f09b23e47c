import pytest

from fleetopt import InputError
from fleetopt.inputs.vehicles import read_vehicles
from fleetopt.model.settings import Settings
from tests.support import upload


def read(text):
    return read_vehicles([upload(text)], Settings())


def test_headers_by_meaning_and_fractions():
    table, reading = read(
        "Fordon;Batterikapacitet (Wh);Laddeffekt (kW);Verkningsgrad;Min SoC (%);Depå\n007;33000;3,7;0,9;;Syd"
    )
    assert table == {"007": {"battery_kwh": 33, "charger_kw": 3.7, "efficiency_pct": 90}}
    assert 'did not use "Depå"' in reading.notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicle,battery_kwh\nA,33\nB,0", 'row 3, column "battery_kwh": "0" should be greater than 0'),
        ("vehicle,soc_min_pct\nA,120", "row 2.* less than or equal to 100"),
        ("vehicle,battery_kwh\nA,33\nA,40", "row 3.* listed twice"),
        ("vehicle,colour\nA,red", "needs a column vehicle and at least one of"),
    ],
)
def test_a_bad_table_names_its_cell(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
