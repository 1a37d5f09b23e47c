"""What the paper reports, beside what a study found."""

from collections.abc import Iterable

import pandas as pd

from fleetopt.paper.study import Study

_BASELINES = {"logged": "charging as logged", "uncontrolled": "uncontrolled charging"}
_MEDIANS = {10: "4.45 %", 20: "4.24 %", 30: "5.29 %"}
_SLOWER = {10: "4.3", 30: "7.5", 50: "9.4"}


def claims(study: Study) -> pd.DataFrame:
    """A row per claim. The paper's baseline is charging as logged, so it has no figure for the other."""
    months, fleets = (
        study.tables["months"].query("method == 'seqdp'"),
        study.tables["random_fleets"],
    )
    rows = []
    for baseline, name in _BASELINES.items():
        for what, paper in (("cost", "80 % (94 %)"), ("peak", "78 % (93 %)")):
            if (column := f"{what}_cut_{baseline}_pct") in months:
                claim = f"SeqDP's cut in {what} against {name}: mean (best month)"
                found = f"{_pct(months[column].mean(), 0)} ({_pct(months[column].max(), 0)})"
                rows.append((claim, paper if baseline == "logged" else "–", found))
    cost_pct = fleets["cost_deviation_pct"]
    rows += [
        ("SeqDP's cost over the optimum: worst", "under 9 %", _pct(cost_pct.max())),
        ("SeqDP's cost over the optimum: mean", "4.5 %", _pct(cost_pct.mean())),
    ]
    medians = {size: _pct(own.median()) for size, own in cost_pct.groupby(fleets["vehicles"])}
    sizes = [size for size in _MEDIANS if size in medians]
    rows += [
        (
            f"Its median at {_joined(sizes)} vehicles",
            _joined(map(_MEDIANS.get, sizes)),
            _joined(map(medians.get, sizes)),
        ),
        (
            "SeqDP's peak over the optimum's: worst",
            "22 %",
            _pct(fleets["peak_deviation_pct"].max()),
        ),
    ]
    for solver, name in (("highs", "a general solver"), ("flow", "the flow solver")):
        own = study.tables["fleet_sizes"].query(f"solver == '{solver}'")
        rows.append(
            (
                f"The LP's time on {name} over SeqDP's, at {_joined(own['vehicles'])} vehicles",
                _joined(map(_SLOWER.get, own["vehicles"])) if solver == "highs" else "–",
                _joined(f"{ratio:.{1 if ratio >= 1 else 2}f}" for ratio in own["times_seqdp"]),
            )
        )
    return pd.DataFrame(rows, columns=["claim", "paper", "found"])


def _pct(value: float, digits: int = 1) -> str:
    return "–" if pd.isna(value) else f"{value:.{digits}f} %"


def _joined(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
