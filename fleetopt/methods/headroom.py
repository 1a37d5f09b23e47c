"""A problem in which the fleet is held to less than the grid cap leaves it."""

from dataclasses import dataclass, field, fields
from functools import cached_property

from fleetopt.model.arrays import Floats
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps


@dataclass(frozen=True, eq=False)
class _Held(Problem):
    held_kw: Floats = field(kw_only=True)

    @cached_property
    def headroom_kw(self) -> Steps:
        return Steps(self.base_kw.edges_s, self.held_kw)


def with_headroom(problem: Problem, headroom_kw: Floats) -> Problem:
    """The problem with this limit on the fleet's power, given for each step of the base load."""
    values = {own.name: getattr(problem, own.name) for own in fields(Problem)}
    return _Held(**values, held_kw=headroom_kw)
