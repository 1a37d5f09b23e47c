"""What the vehicles share at the depot, and which of them is plugged in when."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, index_then_time
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops

NO_CABINET = -1


@dataclass(frozen=True, eq=False)
class Cabinets:
    """Power units that each feed several plugs.

    A cabinet is full when its vehicles' shares add up to 1. One that serves a vehicle at a time is
    full in the same sense when their shares of the time do, and that is how solvers see it.

    Attributes:
        of_vehicle: Per vehicle, the number of its cabinet, or `NO_CABINET`.
        power_kw: Of each cabinet. Infinite where only the turns limit it.
        preconditioning: What takes from the cabinets' power beside the charging.
    """

    of_vehicle: Ints
    power_kw: float
    one_at_a_time: bool = False
    preconditioning: Schedule | None = None

    def __len__(self) -> int:
        return int(self.of_vehicle.max()) + 1

    def filled_by_kw(self, stops: Stops) -> Floats:
        """Per stop, the power at which it takes the whole of its cabinet. 1 if it cannot charge."""
        if not self.one_at_a_time:
            return np.full(len(stops), self.power_kw)
        return np.where(stops.charger_kw > 0, np.minimum(stops.charger_kw, self.power_kw), 1)

    def free_shares(self, cabinet: Ints, time_s: Ints) -> Floats:
        """The share of each cabinet that preconditioning leaves at each instant."""
        rows = self.preconditioning
        if rows is None:
            return np.ones(np.broadcast(cabinet, time_s).shape)
        own = self.of_vehicle[rows.vehicle]
        taken_kw = summed_at(cabinet, time_s, own, rows.start_s, rows.end_s, rows.power_kw)
        return np.maximum(1 - taken_kw / self.power_kw, 0)


@dataclass(frozen=True, eq=False)
class Pool:
    """Chargers that any vehicle can use.

    Attributes:
        opens_s, closes_s: The stretches of time in which staff can move vehicles.
        move_s: For how long a move keeps a charger idle.
    """

    chargers: int
    opens_s: Ints
    closes_s: Ints
    move_s: int

    @property
    def has_staff(self) -> bool:
        return len(self.opens_s) > 0

    def is_staffed(self, start_s: Ints, end_s: Ints) -> Bools:
        """Whether staff are there from each start to its end."""
        shift = np.searchsorted(self.opens_s, start_s, side="right")
        return np.asarray(end_s <= np.append(-1, self.closes_s)[shift])


@dataclass(frozen=True, eq=False)
class Plugs:
    """A row for each time that a vehicle is plugged in, sorted by stop. A stop has one at most.

    Attributes:
        charger: Counted from 0.
    """

    stop: Ints
    charger: Ints
    plug_in_s: Ints
    plug_out_s: Ints

    def __len__(self) -> int:
        return len(self.stop)

    def are_moved(self, stops: Stops) -> tuple[Bools, Bools]:
        """Per row, whether staff bring the vehicle to the charger, and whether they move it off."""
        return self.plug_in_s > stops.start_s[self.stop], self.plug_out_s < stops.end_s[self.stop]

    def moves(self, stops: Stops) -> int:
        return int(np.sum(self.are_moved(stops)))


def summed_at(
    at_group: Ints, at_s: Ints, group: Ints, start_s: Ints, end_s: Ints, amount: Floats
) -> Floats:
    """For each pair of a group and an instant, the sum of that group's amounts that last then."""
    changes = np.append(index_then_time(group, start_s), index_then_time(group, end_s))
    order = np.argsort(changes, kind="stable")
    sums = np.append(0, np.cumsum(np.append(amount, -amount)[order]))
    past = np.searchsorted(changes[order], index_then_time(at_group, at_s), side="right")
    return np.asarray(sums[past], dtype=float)
