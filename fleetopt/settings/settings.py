"""All the settings as one value, and the rules between them."""

import difflib
from collections.abc import Mapping
from datetime import date
from typing import Self

from pydantic import ValidationError, model_validator

from fleetopt.common.errors import InputError
from fleetopt.common.progress import Deadline
from fleetopt.common.wording import quoted
from fleetopt.settings.bill import BillSettings
from fleetopt.settings.chargers import ChargerSettings
from fleetopt.settings.depot import DepotSettings
from fleetopt.settings.method import MethodSettings
from fleetopt.settings.output import OutputSettings
from fleetopt.settings.reading import ReadingSettings
from fleetopt.settings.storage import StorageSettings
from fleetopt.settings.timetable import TimetableSettings
from fleetopt.settings.types import month_days

# A limit of 0 would be read as none.
_NO_TIME_S = 1e-6


class Settings(
    ReadingSettings,
    OutputSettings,
    MethodSettings,
    BillSettings,
    TimetableSettings,
    StorageSettings,
    ChargerSettings,
    DepotSettings,
):
    """How to read the files and what to plan for.

    None leaves a setting to the rule in its description. The bases are listed last to first, which
    gives the settings in the order in which the help shows them.
    """

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.soc_min_pct > self.soc_max_pct:
            raise InputError(
                f"`soc_min_pct` ({self.soc_min_pct:g}) is above "
                f"`soc_max_pct` ({self.soc_max_pct:g}). Lower the one or raise the other.",
                setting="soc_min_pct",
            )
        if self.month and (self.from_day or self.to_day):
            raise InputError(
                "Give either `month`, or `from_day` and `to_day`, not both.", setting="month"
            )
        if self.from_day and self.to_day and self.from_day > self.to_day:
            raise InputError(
                f"`from_day` ({self.from_day}) is after `to_day` ({self.to_day}). Swap them.",
                setting="from_day",
            )
        if self.night_price is not None and self.flat_price is None:
            raise InputError(
                "`night_price` needs `flat_price` for the rest of the day.", setting="flat_price"
            )
        if self.storage_kwh and self.storage_kw is None:
            raise InputError(
                "A site battery needs its power too. Set `storage_kw`.", setting="storage_kw"
            )
        if self.storage_soc_pct is not None and self.now is None:
            raise InputError("`storage_soc_pct` is for a plan from now. Set `now`.", setting="now")
        is_dc_in_amperes = self.ocpp_current == "DC" and self.ocpp_unit == "A"
        if self.ocpp and is_dc_in_amperes and self.ocpp_dc_volts is None:
            raise InputError(
                "DC amperes depend on the voltage. Set `ocpp_dc_volts`, or set `ocpp_unit` to W.",
                setting="ocpp_dc_volts",
            )
        return self

    @model_validator(mode="after")
    def _chargers_agree(self) -> Self:
        takes_turns = self.cabinet_mode == "one-at-a-time"
        if self.chargers and (self.cabinet_kw or takes_turns):
            raise InputError(
                "A cabinet's vehicles are all plugged in, so `chargers` cannot stand beside "
                "`cabinet_kw` or a `cabinet_mode` of one-at-a-time. Leave one of them out.",
                setting="chargers",
            )
        if self.swap_hours and not self.chargers and self.charger_cost is None:
            raise InputError(
                "`swap_hours` says when staff move vehicles between chargers. Set `chargers` too.",
                setting="chargers",
            )
        if self.precondition_kw and self.chargers:
            raise InputError(
                "`precondition_kw` cannot be planned together with `chargers`, since a vehicle may "
                "have no plug as it leaves. Leave one of them out.",
                setting="precondition_kw",
            )
        if self.precondition_kw and takes_turns:
            raise InputError(
                "`precondition_kw` cannot be planned with a `cabinet_mode` of one-at-a-time, since "
                "vehicles that leave together would need the same turn. Leave one of them out.",
                setting="precondition_kw",
            )
        return self

    @classmethod
    def of(cls, values: Mapping[str, object]) -> Self:
        """Settings from names and values, with an `InputError` that names the first bad one."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise _explained(error) from None

    def changed(self, **values: object) -> Self:
        """A copy with these values, checked as in `of`."""
        return self.of(self.model_dump() | values)

    def within(self, deadline: Deadline) -> Self:
        """A copy whose time limit is what the deadline has left."""
        if self.time_limit_s is None:
            return self
        return self.model_copy(update={"time_limit_s": max(deadline.left_s(), _NO_TIME_S)})

    @property
    def days(self) -> tuple[date | None, date | None]:
        """The first and the last day, from the month if one is given."""
        return month_days(self.month) if self.month else (self.from_day, self.to_day)


def _explained(error: ValidationError) -> InputError:
    """The first of pydantic's complaints, in words for the user."""
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    if not first["loc"] and isinstance(cause, InputError):
        return cause
    name = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        message = f"There is no setting {quoted(name)}."
        if similar := difflib.get_close_matches(name, Settings.model_fields, n=1):
            message += f" Did you mean `{similar[0]}`?"
        return InputError(message)
    if cause:
        reason = str(cause)
    else:
        requirement = first["msg"].removeprefix("Input ")
        reason = f"{quoted(first['input'])} {requirement}"
    return InputError(f"`{name}`: {reason.rstrip('.')}.", setting=name)
