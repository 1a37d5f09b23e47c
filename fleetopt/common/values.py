"""The base of all validated values, and the kinds of value that settings and tariffs share."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from fleetopt.common.wording import quoted

MINUTES_PER_DAY = 1_440
# Such as 6, 06:30 or 6.30. The groups are the hour and the minute.
_TIME_OF_DAY = r"\s*(\d{1,2})(?:[:.]([0-5]\d))?\s*"
_WINDOW = re.compile(f"{_TIME_OF_DAY}[-–]{_TIME_OF_DAY}")
_CURRENCY_CODE = re.compile(r"[A-Za-z]{3}")


class Value(BaseModel):
    """A frozen value that validates itself and refuses unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def window_minutes(window: str) -> tuple[int, int]:
    """The minutes of the day at which a window such as 22:00-06:00 opens and closes."""
    if match := _WINDOW.fullmatch(window):
        opens_hour, opens_minute, closes_hour, closes_minute = map(int, match.groups(default="0"))
        opens = 60 * opens_hour + opens_minute
        closes = 60 * closes_hour + closes_minute
        if opens == closes:
            raise ValueError(
                f"{quoted(window)} opens and closes at the same time; the whole day is 00:00-24:00"
            )
        if opens < MINUTES_PER_DAY and closes <= MINUTES_PER_DAY:
            return opens, closes
    raise ValueError(f"{quoted(window)} is not a window of the day such as 06:00-22:00")


def _tidy_window(window: str) -> str:
    return "-".join(f"{minute // 60:02d}:{minute % 60:02d}" for minute in window_minutes(window))


Window = Annotated[str, AfterValidator(_tidy_window)]


def _currency(code: str) -> str:
    if not _CURRENCY_CODE.fullmatch(code.strip()):
        raise ValueError(f"{quoted(code)} is not a three-letter code such as EUR or SEK")
    return code.strip().upper()


Currency = Annotated[str, AfterValidator(_currency)]


def _divides_the_day(minutes: int) -> int:
    if minutes and MINUTES_PER_DAY % minutes:
        raise ValueError(
            f"a day cannot be divided into intervals of {minutes} minutes; try 15, 30 or 60"
        )
    return minutes


MeterMinutes = Annotated[int, Field(ge=0, le=MINUTES_PER_DAY), AfterValidator(_divides_the_day)]
