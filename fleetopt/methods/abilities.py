"""Which features of a problem each method handles.

A new rule is in none of these sets until it is added. The same goes for a new way of billing, but
for the two parts that never look at the bill. A problem with a feature that the flow solver lacks
goes to the LP on groups, and from there to the general LP. Any other part refuses it.
"""

from dataclasses import dataclass

from fleetopt.common.errors import InputError
from fleetopt.model.features import Billing, Feature, Rule, features, rules
from fleetopt.model.problem import Problem


@dataclass(frozen=True)
class Abilities:
    """What one method, or one step of it, can be given.

    Attributes:
        name: What messages call it.
        handles: The features that it honours, or else reports on.
    """

    name: str
    handles: frozenset[Feature]

    def lacks(self, problem: Problem) -> Feature | None:
        """The first of the problem's features that is not handled, if there is one."""
        used = rules(problem) if self.handles.issuperset(Billing) else features(problem)
        return next((feature for feature in used if feature not in self.handles), None)

    def require(self, problem: Problem) -> None:
        """Raise an `InputError` that names a feature which is not handled, if there is one."""
        if feature := self.lacks(problem):
            raise InputError(f"{self.name} cannot be used here, because {feature.value}.")


_LIMITS: frozenset[Feature] = frozenset({Rule.GRID_CAP, Rule.LOWER_CAP, Rule.FLEET_LIMIT})
_CABINETS: frozenset[Feature] = frozenset({Rule.CABINETS, Rule.UNEQUAL_TURNS})
# These are turned into stops, or parts of stops, beforehand.
_AS_STOPS: frozenset[Feature] = frozenset({Rule.TAPER, Rule.PRECONDITIONING, Rule.POOL})
# What a solver sees of a depot, if it is a network.
_NETWORK = _LIMITS | {Rule.AWAY_CHARGING, Rule.CABINETS}
_REAL_DEPOT = _CABINETS | _AS_STOPS | {Rule.GRID_CAP, Rule.LOWER_CAP, Rule.MINIMUM_POWER}
_AWAY: frozenset[Feature] = frozenset({Rule.AWAY_CHARGING})
_SIMPLE_BILLS: frozenset[Feature] = frozenset(
    {
        Billing.SEVERAL_CHARGES,
        Billing.PEAK_OVER_MONTHS,
        Billing.INSTANT_PEAK,
        Billing.SOLAR_SURPLUS,
    }
)
_KNOWN_BILLS = _SIMPLE_BILLS | {
    Billing.FEED_IN_LIMIT,
    Billing.DEAR_FEED_IN,
    Billing.HIGHEST_DAYS,
    Billing.PRICE_STEPS,
    Billing.PEAK_TIERS,
    Billing.FALLING_PEAK_TIERS,
    Billing.ENERGY_TIERS,
    Billing.RATCHET,
    Billing.PRICE_INSIDE_INTERVAL,
    Billing.SOLAR_INSIDE_INTERVAL,
    Billing.MIXED_INTERVALS,
}
# These two never look at the bill, so no way of billing can make them wrong.
_ANY_BILL: frozenset[Feature] = frozenset(Billing)

# The baselines ignore the grid cap by definition, and their results say by how much they pass it.
BASELINES = Abilities("Charging on arrival", _ANY_BILL | _AWAY | _REAL_DEPOT)
# The flow solver with the peaks left out, which finds the least shortfall and where it arises.
ROUTING = Abilities("The flow solver", _ANY_BILL | _NETWORK)
# The same once time has run out, when any plan that keeps the rules will do.
LAST_RESORT = Abilities("The flow solver", ROUTING.handles | _CABINETS)

FLOW = Abilities("The flow solver", _SIMPLE_BILLS | _NETWORK)
# The flow solver with a small LP for the site.
GROUPED_LP = Abilities("The flow solver", _KNOWN_BILLS | _NETWORK | {Rule.STORAGE})
GENERAL_LP = Abilities(
    "The LP", _KNOWN_BILLS | _NETWORK | _CABINETS | {Rule.MARGINS, Rule.TAPER, Rule.STORAGE}
)
TURNS = Abilities(
    "The exact minimum power", _KNOWN_BILLS | _LIMITS | _AWAY | {Rule.MARGINS, Rule.MINIMUM_POWER}
)
# SeqDP only approximates some of these, and says which. Charging on the route is settled for it.
SEQDP = Abilities("SeqDP", _KNOWN_BILLS | _LIMITS | _CABINETS)
SHAPING = Abilities("Calming", _KNOWN_BILLS | _NETWORK | {Rule.MINIMUM_POWER})
# The stress test catches up at any power, whatever the minimum, as the manual says.
STRESS_TEST = Abilities("The stress test", _KNOWN_BILLS | _AWAY | _REAL_DEPOT | {Rule.STORAGE})
STUDY = Abilities("The paper's study", frozenset({Billing.INSTANT_PEAK}))
