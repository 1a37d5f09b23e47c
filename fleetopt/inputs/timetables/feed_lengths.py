"""How long a GTFS feed's trips are: along their shapes, or else from stop to stop."""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.inputs.timetables.feed_files import Feed
from fleetopt.model.places import points_km

# A shape that is shorter than this share of the straight lines between the stops is broken.
_LEAST_SHARE_OF_STRAIGHT = 0.8
# A shape passes a stop wherever it comes this near to its nearest.
_PASSING_KM = 0.1
# A trip that covers more of its shape drives all of it, as round a loop to its first stop again.
_SHORT_TURN_SHARE = 0.8


def path_lengths_km(path: Ints, degrees: Floats, paths: int) -> Floats:
    """Per path, the straight lines through its points, which are in order. NaN is passed over."""
    is_known = ~np.isnan(degrees).any(axis=1)
    path = path[is_known]
    steps_km = np.linalg.norm(np.diff(points_km(degrees[is_known]), axis=0), axis=1)
    is_inside = ~run_starts(path)[1:]
    return np.bincount(path[1:][is_inside], steps_km[is_inside], paths).astype(float)


def along_shapes_km(feed: Feed, trips: pd.DataFrame, degrees: Floats) -> Floats:
    """Per trip, its length along its shape. NaN where it has no sound one.

    Args:
        trips: Has shape_id, and the columns that `with_calls` adds. The distance travelled is in
            the feed's own unit, which GTFS leaves open. It says what share of the shape is driven.
        degrees: Per stop.
    """
    columns = "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence"
    points = feed.frame("shapes", columns, "shape_dist_traveled")
    shapes = points["shape_id"].cat.categories
    shape = points["shape_id"].cat.codes.to_numpy().astype(np.int64)
    order = np.lexsort((feed.numbers("shapes", points["shape_pt_sequence"]), shape))
    sides = [feed.numbers("shapes", points[name]) for name in ("shape_pt_lat", "shape_pt_lon")]
    corners = np.stack(sides, axis=1)[order]
    shape_km = path_lengths_km(shape[order], corners, len(shapes))
    marks = pd.Series(feed.numbers("shapes", points["shape_dist_traveled"])).groupby(shape)
    whole = (marks.max() - marks.min()).reindex(range(len(shapes))).to_numpy()

    own = shapes.get_indexer(pd.Index(trips["shape_id"]))
    whole_km = np.append(shape_km, np.nan)[own]
    whole = np.append(whole, np.nan)[own]
    share = trips["travelled"].to_numpy() / np.where(whole > 0, whole, np.nan)
    part_km = whole_km * np.minimum(share, 1)

    # Without those distances, a short turn shows only by where its ends lie on the shape.
    first_corner = np.searchsorted(shape[order], np.arange(len(shapes) + 1))
    termini = trips[["from_place", "to_place"]].astype("int64").assign(shape=own)
    for rows in termini.groupby(list(termini)).indices.values():
        start, end, index = termini.iloc[rows[0]]
        if index >= 0 and np.isnan(part_km[rows]).any():
            line = corners[first_corner[index] : first_corner[index + 1]]
            line = points_km(line[~np.isnan(line).any(axis=1)])
            between_km = _between_km(line, *points_km(degrees[[start, end]]))
            if between_km < _SHORT_TURN_SHARE * shape_km[index]:
                part_km[rows] = np.where(np.isnan(part_km[rows]), between_km, part_km[rows])
    least_km = _LEAST_SHARE_OF_STRAIGHT * trips["straight_km"].to_numpy()
    # The two files may count in different units, and then the share is no share.
    length_km = np.where(part_km > least_km, part_km, whole_km)
    return np.where(length_km > least_km, length_km, np.nan)


def _between_km(line: Floats, start: Floats, end: Floats) -> float:
    """Along a line, from where it first passes one point to where it last passes another."""
    if len(line) < 2:
        return np.nan
    steps = np.diff(line, axis=0)
    steps_km = np.linalg.norm(steps, axis=1)

    def passes_km(point: Floats) -> Floats:
        along = ((point - line[:-1]) * steps).sum(axis=1) / np.where(steps_km, steps_km**2, 1)
        along = np.clip(along, 0, 1)
        off_km = np.linalg.norm(line[:-1] + along[:, None] * steps - point, axis=1)
        at_km = np.cumsum(steps_km) - (1 - along) * steps_km
        return np.asarray(at_km[off_km <= off_km.min() + _PASSING_KM])

    return float(passes_km(end).max() - passes_km(start).min())
