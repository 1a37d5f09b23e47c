"""The tiers of one period of a rate structure, and the units of power that they come in."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

from fleetopt.inputs.tariffs.urdb.record import Record, Values

KW_PER_UNIT = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_UNIT_NOTES = {
    "kva": "Figures in kVA were taken as kW, at a power factor of 1.",
    "hp": "Figures in hp were taken to be of metered power, at 0.7457 kW per hp.",
}
# Sums and conversions are rounded to this many decimals, so that a tariff file reads well.
DIGITS = 10
# Records write "no limit" as a top of 0, or as one at least this large.
_NO_LIMIT = 1e12


@dataclass(frozen=True)
class Tiers:
    """One price per tier, and where each tier but the first starts. The last one has no end."""

    prices: tuple[float, ...]
    starts: tuple[float, ...] = ()

    @classmethod
    def of(cls, record: Record, tiers: list[Values], name: str) -> "Tiers":
        """Read a period's tiers. If their tops do not rise, all but the first are left out."""
        prices = tuple(price_of(tier) for tier in tiers) or (0.0,)
        tops = tuple(float(tier.get("max") or _NO_LIMIT) for tier in tiers[:-1])
        found = cls(prices, tops)
        if all(low < high for low, high in pairwise((0, *tops, _NO_LIMIT))):
            return found
        return found.only_first(record, name, "their limits are missing or do not rise")

    @property
    def are_flat(self) -> bool:
        return len(set(self.prices)) == 1

    def price_from(self, start: float) -> float:
        """The price of what lies just beyond this amount."""
        return self.prices[bisect_right(self.starts, start)]

    def only_first(self, record: Record, name: str, reason: str) -> "Tiers":
        """The first tier alone. The record is told why the others are left out."""
        if not self.are_flat:
            record.leave_out(
                f"the tiers of {name}, because {reason}; all is billed at the first tier's "
                f"{self.prices[0]:g}"
            )
        return Tiers(self.prices[:1])


def price_of(tier: Values) -> float:
    """A tier's rate plus its adjustment."""
    return round(float(tier.get("rate") or 0) + float(tier.get("adj") or 0), DIGITS)


def has_price(periods: list[list[Values]]) -> bool:
    """Whether any tier of any period has a price other than 0."""
    return any(price_of(tier) for tiers in periods for tier in tiers)


def kw_per(record: Record, unit: str) -> float:
    """The kW in one of `KW_PER_UNIT`, with a note on what that assumes."""
    if unit in _UNIT_NOTES:
        record.note(_UNIT_NOTES[unit])
    return KW_PER_UNIT[unit]


def split_daily(unit: str) -> tuple[str, bool]:
    """A unit in lower case without its "daily", and whether it had one."""
    words = unit.lower().split()
    if words[-1:] == ["daily"]:
        return "".join(words[:-1]), True
    return "".join(words), False
