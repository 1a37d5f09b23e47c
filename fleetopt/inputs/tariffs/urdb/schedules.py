"""URDB's tables of 12 months by 24 hours, as a tariff's calendars."""

from collections import defaultdict
from dataclasses import dataclass

from fleetopt.inputs.tariffs.urdb.record import Record, Values
from fleetopt.model.billing.calendar import WEEKDAYS

MONTHS = range(12)
_HOURS = 24
_WHOLE_DAY = ("00:00-24:00",)
_MONDAY_TO_FRIDAY = WEEKDAYS[:5]
_WEEKEND = WEEKDAYS[5:]


@dataclass(frozen=True)
class Schedule:
    """Per month and hour, the period in force, counted from 0."""

    weekday: list[list[int]]
    weekend: list[list[int]]

    @classmethod
    def take(cls, record: Record, kind: str, periods: int) -> "Schedule":
        """The "energy" or "demand" schedule of a structure with so many periods.

        Raises ValueError if it is missing or malformed.
        """
        weekday = record.take(f"{kind}weekdayschedule")
        weekend = record.take(f"{kind}weekendschedule")
        if not periods:
            return cls([[] for _ in MONTHS], [[] for _ in MONTHS])
        if periods == 1 and not weekday:
            weekday = [[0] * _HOURS for _ in MONTHS]
        weekend = weekend or weekday
        for table in (weekday, weekend):
            if len(table) != len(MONTHS):
                raise ValueError
            if any(len(day) != _HOURS or set(day) - set(range(periods)) for day in table):
                raise ValueError
        return cls(weekday, weekend)

    def periods_in(self, month: int) -> list[int]:
        return sorted({int(period) for period in self.weekday[month] + self.weekend[month]})

    def months_of(self, period: int) -> list[int]:
        return [month for month in MONTHS if period in self.periods_in(month)]

    def calendars(self, period_in: dict[int, int]) -> list[Values]:
        """The times of one period in each of some months. Months with equal hours share one.

        Args:
            period_in: Month -> period, both counted from 0.
        """
        months: dict[tuple[tuple[str, ...], tuple[str, ...]], list[int]] = defaultdict(list)
        for month, period in period_in.items():
            on_weekdays = _windows(self.weekday[month], period)
            at_weekends = _windows(self.weekend[month], period)
            parts = [(_MONDAY_TO_FRIDAY, on_weekdays), (_WEEKEND, at_weekends)]
            if on_weekdays == at_weekends:
                parts = [((), on_weekdays)]
            for days, hours in parts:
                if hours:
                    months[days, hours].append(month + 1)
        # A calendar that names no months, weekdays or hours holds in all of them.
        return [
            {
                "months": when if len(when) < len(MONTHS) else [],
                "weekdays": days,
                "hours": () if hours == _WHOLE_DAY else hours,
            }
            for (days, hours), when in months.items()
        ]


def _windows(day: list[int], period: int) -> tuple[str, ...]:
    """The stretches of a day in which a period is in force, such as "07:00-11:00"."""
    inside = [False, *(value == period for value in day), False]
    edges = [hour for hour in range(_HOURS + 1) if inside[hour] != inside[hour + 1]]
    return tuple(
        f"{opens:02d}:00-{closes:02d}:00"
        for opens, closes in zip(edges[::2], edges[1::2], strict=True)
    )
