"""What the paper reports, beside what a study found."""

from collections.abc import Iterable, Iterator

import pandas as pd

from fleetopt.paper.study import Study

_BASELINES = {"logged": "charging as logged", "uncontrolled": "uncontrolled charging"}
# The paper's figures. Its cuts against charging as logged, as the mean and in the best month:
_PAPER_CUTS = {"cost": "80 % (94 %)", "peak": "78 % (93 %)"}
# By the number of vehicles, the median of SeqDP's cost over the optimum:
_PAPER_MEDIANS = {10: "4.45 %", 20: "4.24 %", 30: "5.29 %"}
# By the number of vehicles, the LP's time over SeqDP's:
_PAPER_TIME_RATIOS = {10: "4.3", 30: "7.5", 50: "9.4"}

# A claim, the paper's figure and the study's.
_Row = tuple[str, str, str]


def claims(study: Study) -> pd.DataFrame:
    """A row of text per claim, with the columns `claim`, `paper` and `found`."""
    rows = [
        *_cuts(study.tables["months"]),
        *_without_hindsight(study.tables["backtest"]),
        *_deviations(study.tables["random_fleets"]),
        *_times(study.tables["fleet_sizes"]),
    ]
    return pd.DataFrame(rows, columns=["claim", "paper", "found"])


def _cuts(months: pd.DataFrame) -> Iterator[_Row]:
    """The paper's baseline is charging as logged, so it has no figure for the other."""
    seqdp = months.query("method == 'seqdp'")
    for baseline, name in _BASELINES.items():
        for what, paper in _PAPER_CUTS.items():
            column = f"{what}_cut_{baseline}_pct"
            if column in seqdp:
                claim = f"SeqDP's cut in {what} against {name}: mean (best month)"
                found = f"{_pct(seqdp[column].mean(), 0)} ({_pct(seqdp[column].max(), 0)})"
                yield claim, paper if baseline == "logged" else "–", found


def _without_hindsight(backtest: pd.DataFrame) -> Iterator[_Row]:
    """The paper's savings are from hindsight, so it has no figure for this."""
    for baseline, name in _BASELINES.items():
        if (column := f"cost_cut_{baseline}_pct") in backtest:
            cut_pct = backtest.groupby("planned")[column].mean()
            claim = f"The optimum's mean cut in cost against {name}: day by day (with hindsight)"
            yield claim, "–", f"{_pct(cut_pct['day by day'], 0)} ({_pct(cut_pct['hindsight'], 0)})"


def _deviations(fleets: pd.DataFrame) -> list[_Row]:
    cost_pct = fleets["cost_deviation_pct"]
    peak_pct = fleets["peak_deviation_pct"]
    medians = {size: _pct(own.median()) for size, own in cost_pct.groupby(fleets["vehicles"])}
    sizes = [size for size in _PAPER_MEDIANS if size in medians]
    paper_medians = _joined(_PAPER_MEDIANS[size] for size in sizes)
    found_medians = _joined(medians[size] for size in sizes)
    return [
        ("SeqDP's cost over the optimum: worst", "under 9 %", _pct(cost_pct.max())),
        ("SeqDP's cost over the optimum: mean", "4.5 %", _pct(cost_pct.mean())),
        (f"Its median at {_joined(sizes)} vehicles", paper_medians, found_medians),
        ("SeqDP's peak over the optimum's: worst", "22 %", _pct(peak_pct.max())),
    ]


def _times(fleet_sizes: pd.DataFrame) -> Iterator[_Row]:
    for solver, name in (("highs", "a general solver"), ("flow", "the flow solver")):
        own = fleet_sizes[fleet_sizes["solver"] == solver]
        claim = f"The LP's time on {name} over SeqDP's, at {_joined(own['vehicles'])} vehicles"
        paper = _joined(map(_PAPER_TIME_RATIOS.get, own["vehicles"])) if solver == "highs" else "–"
        ratios = [f"{ratio:.1f}" if ratio >= 1 else f"{ratio:.2f}" for ratio in own["times_seqdp"]]
        yield claim, paper, _joined(ratios)


def _pct(value: float, digits: int = 1) -> str:
    return "–" if pd.isna(value) else f"{value:.{digits}f} %"


def _joined(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
