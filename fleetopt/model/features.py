"""What a problem asks for beyond the plainest one.

The plainest problem has one price per meter interval and at most one peak per month. Anything more
is a feature, and must be named here. A method plans only with the features that it declares, so a
new one is refused everywhere until a method has learnt it.
"""

from enum import Enum
from itertools import combinations

import numpy as np

from fleetopt.common.arrays import merged
from fleetopt.model.billing.meter import Meter
from fleetopt.model.chargers import NO_CABINET
from fleetopt.model.problem import Problem


class Rule(Enum):
    """Features that limit which schedules are allowed. Each value completes "because ..."."""

    GRID_CAP = "the grid connection is limited"
    FLEET_LIMIT = "the fleet's power is limited"
    LOWER_CAP = "the grid has a lower cap at certain hours"
    TAPER = "the chargers slow down near full"
    PRECONDITIONING = "preconditioning takes from the chargers' power"
    CABINETS = "vehicles share cabinets"
    UNEQUAL_TURNS = "vehicles of unequal power take turns at a cabinet"
    POOL = "vehicles share a number of chargers"
    STORAGE = "there is a site battery"
    MINIMUM_POWER = "the chargers have a minimum power"
    MARGINS = "the margins have to be weighed against the trips"
    AWAY_CHARGING = "there are chargers on the route"


class Billing(Enum):
    """Features that change only what a schedule costs. Each value completes "because ..."."""

    FEED_IN_LIMIT = "there is more solar power than can be fed in"
    DEAR_FEED_IN = "solar power earns more than the grid's costs"
    HIGHEST_DAYS = "the peak is the mean of several days"
    PRICE_STEPS = "the peak's price rises in steps"
    PEAK_TIERS = "the peak is priced in tiers"
    FALLING_PEAK_TIERS = "a tier of the peak is cheaper than the one before"
    ENERGY_TIERS = "the energy is priced in tiers"
    RATCHET = "a ratchet ties each month's peak to the months before"
    PRICE_INSIDE_INTERVAL = "the price changes inside a meter interval"
    SOLAR_INSIDE_INTERVAL = "solar power is cheaper than the grid's inside a meter interval"
    MIXED_INTERVALS = "two peak charges with different meter intervals count at the same time"
    SEVERAL_CHARGES = "there are several peak charges"
    PEAK_OVER_MONTHS = "a peak spans several months"
    INSTANT_PEAK = "the peak is billed by the instant"
    SOLAR_SURPLUS = "solar power is cheaper than the grid's"


Feature = Rule | Billing


def features(problem: Problem) -> tuple[Feature, ...]:
    """The features that a problem uses, in the order in which they are declared."""
    return (*rules(problem), *_billing(problem))


def rules(problem: Problem) -> tuple[Feature, ...]:
    """Those of the `features` that limit the schedules. They are quicker to find."""
    site = problem.site
    is_used: dict[Feature, object] = {
        Rule.GRID_CAP: np.isfinite(site.grid_kw),
        Rule.FLEET_LIMIT: np.isfinite(site.fleet_limit_kw).any(),
        Rule.LOWER_CAP: site.lower_cap_kw,
        Rule.TAPER: problem.stops.have_taper,
        Rule.PRECONDITIONING: problem.stops.precondition_kw.any(),
        Rule.CABINETS: problem.cabinets,
        Rule.UNEQUAL_TURNS: _take_unequal_turns(problem),
        Rule.POOL: problem.pool,
        Rule.STORAGE: problem.storage,
        Rule.MINIMUM_POWER: problem.fleet.min_charger_kw.any(),
        Rule.MARGINS: problem.has_margins,
        Rule.AWAY_CHARGING: problem.stops.has_away_chargers,
    }
    # Going through the declarations makes one that has no test above an error.
    return tuple(rule for rule in Rule if is_used[rule])


def _billing(problem: Problem) -> tuple[Feature, ...]:
    meters = problem.priced_meters
    averaging = [meter for meter in meters if not meter.instantaneous]
    has_surplus = problem.surplus_kw.values.any()
    is_used: dict[Feature, object] = {
        Billing.FEED_IN_LIMIT: problem.site.limits_feed_in,
        Billing.DEAR_FEED_IN: problem.dear_surplus_kw.values.any(),
        Billing.HIGHEST_DAYS: any(meter.charge.highest_days > 1 for meter in meters),
        Billing.PRICE_STEPS: any(meter.charge.steps for meter in meters),
        Billing.PEAK_TIERS: any(meter.is_tiered for meter in meters),
        Billing.FALLING_PEAK_TIERS: any(meter.tiers_fall for meter in meters),
        Billing.ENERGY_TIERS: problem.energy_tiers.thresholds,
        Billing.RATCHET: any(len(meter.ratchet_pairs[0]) for meter in meters),
        Billing.PRICE_INSIDE_INTERVAL: any(
            _price_changes_inside(problem, meter) for meter in averaging
        ),
        Billing.SOLAR_INSIDE_INTERVAL: has_surplus
        and any(
            problem.surplus_kw.highs(meter.edges_s)[meter.counted].any() for meter in averaging
        ),
        Billing.MIXED_INTERVALS: any(
            _clash(one, other) for one, other in combinations(averaging, 2)
        ),
        Billing.SEVERAL_CHARGES: len(meters) > 1,
        Billing.PEAK_OVER_MONTHS: any(
            len(meter.month) < len(problem.period.months) for meter in meters
        ),
        Billing.INSTANT_PEAK: len(averaging) < len(meters),
        Billing.SOLAR_SURPLUS: has_surplus,
    }
    return tuple(feature for feature in Billing if is_used[feature])


def _take_unequal_turns(problem: Problem) -> bool:
    cabinets = problem.cabinets
    if not (cabinets and cabinets.one_at_a_time):
        return False
    stops = problem.stops
    cabinet = cabinets.of_vehicle[stops.vehicle]
    counts = (cabinet != NO_CABINET) & (stops.charger_kw > 0)
    cabinet = cabinet[counts]
    filled_by_kw = cabinets.filled_by_kw(stops)[counts]
    highest_kw = np.zeros(len(cabinets))
    np.maximum.at(highest_kw, cabinet, filled_by_kw)
    return bool((filled_by_kw < highest_kw[cabinet]).any())


def _price_changes_inside(problem: Problem, meter: Meter) -> bool:
    change_s = problem.import_per_kwh.compact().edges_s[:-1]
    interval = meter.interval_at(change_s)
    return bool((meter.counted[interval] & (change_s != meter.edges_s[interval])).any())


def _clash(one: Meter, other: Meter) -> bool:
    """Whether two meters with different intervals ever count at the same time."""
    start_s = merged(one.edges_s, other.edges_s)[:-1]
    together = one.counted[one.interval_at(start_s)] & other.counted[other.interval_at(start_s)]
    return one.charge.meter_minutes != other.charge.meter_minutes and bool(together.any())
