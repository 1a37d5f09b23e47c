"""The steps from a depot's files to a plan, each of which may have questions of its own."""

from functools import partial

from fleetopt.inputs.reader import Files, Reader
from fleetopt.posing.problem import build_problem
from fleetopt.settings.questions import Step
from fleetopt.settings.settings import Settings


def reading_steps(reader: Reader, files: Files) -> list[Step]:
    """A step for each kind of file that there is, as `open_questions` takes them."""
    steps: list[Step] = [partial(reader.require_settings_used, files)]
    if files.vehicles:
        steps.append(partial(reader.vehicle_table, files.vehicles))
    if files.trips:
        steps.append(partial(reader.log, files))
    if files.prices:
        steps.append(partial(reader.prices, files.prices))
    if files.base_load:
        steps.append(partial(reader.power, files.base_load, "load"))
    if files.solar:
        steps.append(partial(reader.power, files.solar, "solar"))
    if files.temperature:
        steps.append(partial(reader.temperatures, files))
    if files.state:
        steps.append(partial(reader.state, files))
    if files.metered:
        steps.append(partial(reader.metered, files))
    return steps


def planning_steps(reader: Reader, files: Files) -> list[Step]:
    """The reading steps, and those that ask what a plan needs beyond the files."""

    def fleet_alone(settings: Settings) -> None:
        """So that the batteries are asked for even while a series cannot be read."""
        depot = reader.depot(files.of_the_fleet, settings)
        build_problem(depot, settings.changed(flat_price=1))

    def whole_depot(settings: Settings) -> None:
        build_problem(reader.depot(files, settings), settings)

    return [*reading_steps(reader, files), fleet_alone, whole_depot]
