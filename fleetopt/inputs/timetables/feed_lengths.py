"""How long a GTFS feed's trips are: along their shapes, or else from stop to stop."""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.inputs.timetables.feed_files import Feed
from fleetopt.model.places import points_km

# A shape that is shorter than this share of the straight lines between the stops is broken.
_LEAST_SHARE_OF_STRAIGHT = 0.8


def path_lengths_km(path: Ints, degrees: Floats, paths: int) -> Floats:
    """Per path, the straight lines through its points, which are in order. NaN is passed over."""
    is_known = ~np.isnan(degrees).any(axis=1)
    path = path[is_known]
    steps_km = np.linalg.norm(np.diff(points_km(degrees[is_known]), axis=0), axis=1)
    is_inside = ~run_starts(path)[1:]
    return np.bincount(path[1:][is_inside], steps_km[is_inside], paths).astype(float)


def along_shapes_km(
    feed: Feed, shape_ids: pd.Series, travelled: Floats, straight_km: Floats
) -> Floats:
    """Per trip, its length along its shape. NaN where it has no sound one.

    Args:
        travelled: From its first stop to its last, in the feed's own unit, which GTFS leaves open.
            It says what share of the shape the trip drives.
        straight_km: From stop to stop.
    """
    columns = "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence"
    points = feed.frame("shapes", columns, "shape_dist_traveled")
    shapes = points["shape_id"].cat.categories
    shape = points["shape_id"].cat.codes.to_numpy().astype(np.int64)
    order = np.lexsort((feed.numbers("shapes", points["shape_pt_sequence"]), shape))
    sides = [feed.numbers("shapes", points[name]) for name in ("shape_pt_lat", "shape_pt_lon")]
    shape_km = path_lengths_km(shape[order], np.stack(sides, axis=1)[order], len(shapes))
    marks = pd.Series(feed.numbers("shapes", points["shape_dist_traveled"])).groupby(shape)
    whole = (marks.max() - marks.min()).reindex(range(len(shapes))).to_numpy()

    own = shapes.get_indexer(pd.Index(shape_ids))
    whole_km = np.append(shape_km, np.nan)[own]
    whole = np.append(whole, np.nan)[own]
    part_km = whole_km * np.minimum(travelled / np.where(whole > 0, whole, np.nan), 1)
    least_km = _LEAST_SHARE_OF_STRAIGHT * straight_km
    # The two files may count in different units, and then the share is no share.
    length_km = np.where(part_km > least_km, part_km, whole_km)
    return np.where(length_km > least_km, length_km, np.nan)
