"""When a fit cannot be trusted. Each guard gives its reason, or an empty string."""

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Check
from cooplsvi.claims.fitting.prediction import Fit
from cooplsvi.claims.study import varying_keys
from cooplsvi.experiments.config import Rules

MIN_GAPS = 3
MIN_SYNCS = 5


def past_burn_in(rows: pd.DataFrame, fit: Fit, largest_gap_is_worst: np.ndarray) -> np.ndarray:
    """Which points are past burn-in.

    Along T, burn-in also lasts while the largest gap is the worst one, provided that this ever ends:
    a learner that never learns keeps all its points.
    """
    columns = list(fit.axis.columns)
    if not fit.worst_case:
        return np.ones_like(largest_gap_is_worst)
    settled = ~burning_in(rows, columns).to_numpy()
    samples = rows.groupby(columns)["MT"].max().to_numpy()
    until = samples[largest_gap_is_worst].max(initial=0)
    return settled & (samples > until) if "episodes" in fit.axis.keys and until < samples.max() else settled


def burning_in(rows: pd.DataFrame, by: list[str]) -> pd.Series:
    """Whether the theorem's bonus still hides even the largest gap. No slope or learner has a say in this."""
    groups = rows.groupby(by)
    return groups["resolution"].max() > groups["action_gap"].max()


def no_curve(rows: pd.DataFrame, fit: Fit) -> str:
    if rows.empty:
        return f"The experiment has no positive, finite {fit.axis.variable}."
    cell, varying = [*fit.axis.columns, "gap"], set(varying_keys(rows))
    others = varying - {*fit.axis.keys, "gap"}
    if others or rows.duplicated([*cell, "replicate"]).any():
        return f"The experiment also varies {', '.join(sorted(others or varying))}."
    heights = rows.groupby(cell)[fit.column or fit.quantity].mean().groupby(list(fit.axis.columns)).max()
    return "" if (heights > 1e-9).all() else "The quantity is zero at some point, so it has no logarithm."


def obstacle(check: Check, rows: pd.DataFrame, fit: Fit, rules: Rules) -> str:
    fitted, seeds = [point for point in check.points if point.fitted], rows["replicate"].nunique()
    if (count := len({point.x for point in fitted})) < rules.min_points:
        if len(fitted) < len(check.points):
            return f"Still in burn-in: {count} points are past it, and a fit needs {rules.min_points}."
        return f"Too few points: {count}, and a fit needs {rules.min_points}."
    if seeds < rules.min_seeds:
        return f"Too few seeds: {seeds}, and an interval needs {rules.min_seeds}."
    if fit.worst_case:
        return _no_worst_case(check, rows, fit)
    return _saturated(rows, fit) if fit.quantity == "syncs" else ""


def _no_worst_case(check: Check, rows: pd.DataFrame, fit: Fit) -> str:
    if len(gaps := np.unique(rows["gap"])) < MIN_GAPS:
        return f"A worst case needs at least {MIN_GAPS} gaps of a hard family; one MDP says nothing about it."
    lower_order = (rows["d"] * rows["agents"] * rows["S"] / rows["t"]).max()  # (dM√S)² over dMT
    if "agents" in fit.axis.keys and fit.role == "claim" and fit.predicted < 1 < lower_order:
        return "S is so large that the bound's term in M√S exceeds its term in √(MT)."
    maximisers = [point.maximiser for point in check.points if point.fitted]
    edges = [gap in (gaps[0] or None, gaps[-1]) for gap in maximisers]  # nothing lies below a gap of 0
    # A missed worst case at the first point could inflate the slope, unless one MDP has that slope by itself.
    stands = check.verdict == "violated" and (not edges[0] or len(set(maximisers)) == 1)
    return "The maximising gap is at an edge of the gap grid." if any(edges) and not stands else ""


def _saturated(rows: pd.DataFrame, fit: Fit) -> str:
    """A count lies between 0 and T, and near either end no power law can hold."""
    means = rows.groupby(list(fit.axis.columns))[["syncs", "t", "S"]].mean()
    if (means["syncs"] < MIN_SYNCS).any():
        return f"Some point has fewer than {MIN_SYNCS} syncs, where the bound's constant term dominates."
    if ((means["syncs"] > means["t"] / 2) & (means["S"] > 0)).any():
        return "At some point S is so small that most episodes sync, and the count is capped by T."
    return ""
