import pandas as pd
import pytest

from fleetopt import InputError
from fleetopt.inputs.tables.upload import uploads
from fleetopt.inputs.vehicles.table import read_vehicles
from fleetopt.settings.settings import Settings
from tests.support import upload


def read(text):
    return read_vehicles([upload(text)], Settings())


def test_headers_by_meaning_and_fractions():
    table, reading = read(
        "Fordon;Batterikapacitet (Wh);Laddeffekt (kW);Verkningsgrad;Min SoC (%);Depå\n"
        "007;33000;3,7;0,9;;Syd"
    )
    assert table == {"007": {"battery_kwh": 33, "charger_kw": 3.7, "efficiency_pct": 90}}
    assert 'did not use "Depå"' in reading.notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "vehicle,battery_kwh\nA,33\nB,0",
            'row 3, column "battery_kwh": "0" should be greater than 0',
        ),
        ("vehicle,soc_min_pct\nA,120", "row 2.* less than or equal to 100"),
        ("vehicle,battery_kwh\nA,33\nA,40", "row 3.* listed twice"),
        ("vehicle,charger_id\nA,7\nA,007", "row 3.* listed twice"),
        ("vehicle,Charger\nA,11\nB,22\nC,fast", 'row 4, column "Charger": "fast"'),
        ("vehicle,colour\nA,red", "needs a column vehicle and at least one of"),
    ],
)
def test_a_bad_table_names_its_cell(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "header",
    [
        *(
            "charger_id",
            "Charger ID",
            "chargerid",
            "Charger",
            "Charger no.",
            "Charger #",
            "Charger name",
        ),
        *(
            "Charge point",
            "ChargePointId",
            "chargeBoxId",
            "Charging station",
            "Station ID",
            "CP ID",
        ),
        *(
            "OCPP identity",
            "Assigned charger",
            "EVSE ID",
            "Wallbox",
            "Laddare",
            "Laddar-ID",
            "Laddbox",
        ),
        *("Ladepunkt-Nr.", "Ladestation", "Ladestander", "Laadpaalnummer", "Borne de recharge"),
    ],
)
def test_the_chargers_id_is_kept_as_typed_beside_its_power_and_connector(header):
    table, _ = read(f"{header},Bus,Charger power,Charger connector\n007,A,22,2\n-,B,11,1")
    assert table == {
        "A": {"charger_id": "007", "charger_kw": 22, "connector_id": 2},
        "B": {"charger_kw": 11, "connector_id": 1},
    }


@pytest.mark.parametrize(
    ("headers", "cells", "row"),
    [
        ("Charger", "22", {"charger_kw": 22}),
        ("Charger", "22 kW", {"charger_kw": 22}),
        ("Charger", "CP-22", {"charger_id": "CP-22"}),
        ("Charger", "022", {"charger_id": "022"}),
        ("Charger,charger_kw", "3,22", {"charger_id": "3", "charger_kw": 22}),
        ("Charger,Charger ID", "22,3", {"charger_id": "3", "charger_kw": 22}),
        ("Charger name,Charger ID", "North,3", {"charger_id": "3"}),
        ("EVSE ID,Charge point", "2,3", {"charger_id": "3", "connector_id": 2}),
        ("EVSE ID,Charge point", "SE*ABC*E1,3", {"charger_id": "3"}),
        ("Charger type,Station address,Charger (kW)", "CCS,Main Street,50", {"charger_kw": 50}),
    ],
)
def test_the_chargers_id_is_told_from_its_other_columns(headers, cells, row):
    assert read(f"vehicle,{headers}\nA,{cells}")[0] == {"A": row}


@pytest.mark.parametrize(("cell", "taken"), [("3", "the power in kW"), ("C3", "the chargers' ids")])
def test_a_header_that_could_be_power_or_id_gets_a_notice(cell, taken):
    assert f'took "Charger" for {taken}' in read(f"vehicle,Charger\nA,{cell}")[1].notices[0]


def test_a_gap_in_a_data_frame_does_not_give_the_chargers_numbers_decimals():
    frame = pd.DataFrame({"vehicle": ["A", "B"], "charger_id": [7, None]})
    assert read_vehicles(uploads(frame), Settings())[0] == {"A": {"charger_id": "7"}, "B": {}}


@pytest.mark.parametrize(("name", "charger_id"), [("Bus A", "CT-01"), ("HH-AB 12", "LP1")])
def test_a_first_row_of_names_is_not_taken_for_units(name, charger_id):
    table, _ = read(f"vehicle,charger_id\n{name},{charger_id}\nB,LP2")
    assert table == {name: {"charger_id": charger_id}, "B": {"charger_id": "LP2"}}


def test_a_first_vehicle_with_only_text_is_no_part_of_the_header():
    table = read("vehicle,charger_id,battery_kwh\nBus North,Charger A,\nBus South,Charger B,300")
    assert table[0]["Bus North"] == {"charger_id": "Charger A"}
