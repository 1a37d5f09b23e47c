"""The formats of a saved scenario, and which of them a scenario needs.

Format 1 is closed. A scenario that uses nothing else is saved in it, and every release opens it.
Format 2 is format 1 and any setting, column or tariff format that came later. A release
refuses a file in it that has a name which the release does not know.

A later setting is saved only where it is not at its default. It therefore needs no change here,
but its default must never change.
"""

from collections.abc import Iterable

from fleetopt.model.depot import Depot
from fleetopt.model.fleet import TABLE_COLUMNS, VehicleTable
from fleetopt.settings.settings import Settings

NEWEST_VERSION = 2
# What the first release saves and opens. Never add to these two.
_FORMAT_1_SETTINGS = frozenset({
    "timezone", "from_day", "to_day", "month", "tail_hours", "battery_kwh", "charger_kw",
    "min_charger_kw", "connector_id", "efficiency_pct", "soc_min_pct", "soc_max_pct",
    "soc_start_pct", "soc_end_pct", "soc_tolerance_pct", "min_stop_minutes", "fleet_size",
    "consumption_factor", "margin_kwh", "margin_minutes", "seed", "grid_kw", "flat_price",
    "night_price", "night_window", "energy_fee", "currency", "exchange_rate", "price_vat",
    "peak_price", "meter_minutes", "peak_window", "peak_count", "peak_floor_kw", "prorate_peak",
    "method", "solver", "calm", "time_limit_s", "peak_levels", "reorder", "vehicle_order",
    "soc_step_pct", "power_steps", "uncontrolled_kw", "runs", "late_minutes", "extra_use_pct",
})  # fmt: skip
_FORMAT_1_COLUMNS = frozenset({
    "vehicle", "battery_kwh", "charger_kw", "min_charger_kw", "efficiency_pct", "soc_min_pct",
    "soc_max_pct", "soc_start_pct", "soc_end_pct", "connector_id",
})  # fmt: skip
_COLUMNS = ("vehicle", *TABLE_COLUMNS)


def unused_new_settings(settings: Settings) -> set[str]:
    """The settings that format 1 lacks and that are at their defaults, which are not saved."""
    return {
        name
        for name, field in Settings.model_fields.items()
        if name not in _FORMAT_1_SETTINGS and getattr(settings, name) == field.default
    }


def vehicle_columns(table: VehicleTable) -> list[str]:
    """The columns to save of a vehicles table: format 1's, and later ones that it fills."""
    filled = {column for row in table.values() for column in row}
    return [column for column in _COLUMNS if column in _FORMAT_1_COLUMNS or column in filled]


def oldest_version(settings: Iterable[str], columns: Iterable[str], depot: Depot) -> int:
    """The oldest format that holds a scenario.

    Args:
        settings: The names of the settings that are saved.
        columns: Those of the vehicles table that are saved.
        depot: Format 1 knows nothing of places, stops that are shown as charging, timetables or
            temperatures.
    """
    has_new_setting = not _FORMAT_1_SETTINGS.issuperset(settings)
    has_new_column = not _FORMAT_1_COLUMNS.issuperset(columns)
    has_new_tariff = depot.tariff is not None and depot.tariff.format_version > 1
    has_new_data = depot.log.places or depot.timetable or depot.temperatures
    return 2 if has_new_setting or has_new_column or has_new_tariff or has_new_data else 1


def unknown_names(settings: Iterable[str], vehicles_csv: str) -> list[str]:
    """The settings and vehicle columns of a saved scenario that this release does not have.

    Args:
        settings: The names of the saved settings.
        vehicles_csv: The text of the saved vehicles table, or an empty one.
    """
    columns = vehicles_csv.partition("\n")[0].strip().split(",")
    unknown = [name for name in settings if name not in Settings.model_fields]
    return unknown + [column for column in columns if column and column not in _COLUMNS]
