"""Judges one predicted exponent on one experiment. Claims and controls go through the same code."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Chart, Check, Finding, Point, Role, Series
from cooplsvi.analysis.fits import Envelope
from cooplsvi.analysis.verdicts import judge_exponent
from cooplsvi.claims.study import Absent, Study, varying_keys
from cooplsvi.experiments.config import Rules

MIN_GAPS = 3


class Axis(NamedTuple):
    variable: str  # as verdicts.csv names it
    label: str
    columns: tuple[str, ...]  # the first is judged, with any others held fixed
    keys: tuple[str, ...]  # the settings that may vary along it


T = Axis("T", "episodes T", ("t",), ("episodes",))
M = Axis("M", "agents M", ("agents",), ("agents",))
S = Axis("S", "threshold S", ("S",), ("threshold",))
D = Axis("d", "dimension d", ("d",), ("actions", "dimension", "bits"))
H = Axis("H", "horizon H", ("H",), ("horizon",))


@dataclass(frozen=True)
class Fit:
    """`quantity` grows at most like `axis` to the power `predicted`, in the runs that `where` selects."""

    statement: str
    experiment: str
    quantity: str
    axis: Axis
    predicted: float
    label: str = ""  # tells this fit from others of the same quantity and axis
    role: Role = "claim"
    where: dict[str, Any] = field(default_factory=dict)
    headline: str = ""
    column: str = ""  # if it is not the quantity's name

    def variant(self, label: str, experiment: str = "", **where: Any) -> "Fit":
        return replace(self, label=label, experiment=experiment or self.experiment, where=self.where | where)

    def control(self, label: str, experiment: str, **where: Any) -> "Fit":
        """A learner that should break the prediction."""
        return replace(self.variant(label, experiment, **where), role="control")

    def overclaim(self, predicted: float) -> "Fit":
        """Where no learner breaks the prediction: the same runs against a claim that is too strong."""
        return replace(self, label=f"overclaim of {predicted:g}", role="control", predicted=predicted)

    @property
    def title(self) -> str:
        variable = {"xi": "ξ", "chi": "χ"}.get(self.axis.variable, self.axis.variable)
        subject = f"{self.quantity} in {variable}".replace("_", " ")
        return f"{subject}, {self.label}" if self.label else subject

    @property
    def worst_case(self) -> bool:
        return self.quantity.endswith("regret")


def compare(study: Study, chart_id: str, caption: str, y_label: str, *fits: Fit) -> Iterator[Finding]:
    """The fits that the grid has runs for, and one log-log chart of them."""
    series, guides = dict[tuple, Series](), dict[float, Series]()
    for fit in fits:
        with suppress(Absent):
            yield (check := judge(study, fit))
            if check.points:
                style = "control" if fit.role == "control" else "line"
                curve = Series(label=fit.label or "measured", points=check.points, style=style)  # type: ignore[arg-type]
                series.setdefault((fit.experiment, fit.quantity, str(fit.where)), curve)
                guides.setdefault(fit.predicted, guide(check.points, fit.predicted))
    if series:
        lines = [*series.values(), *guides.values()]
        yield Chart(id=chart_id, caption=caption, x_label=fits[0].axis.label, y_label=y_label, series=lines)


def guide(points: list[Point], slope: float) -> Series:
    """A line of the predicted slope, just above the first fitted point so that both can be seen."""
    anchor = next((point for point in points if point.fitted), points[0])
    ends = np.array([min(point.x for point in points), max(point.x for point in points)])
    return Series.of(f"slope {slope:.3g}", ends, 1.1 * anchor.y * (ends / anchor.x) ** slope, style="guide")


def judge(study: Study, fit: Fit) -> Check:
    rules, axis = study.config.rules, fit.axis
    rows = _window(study, fit)
    check = Check(
        statement=fit.statement,
        check=slug(f"{fit.statement} {fit.title}"),
        role=fit.role,
        quantity=fit.quantity,
        variable=axis.variable,
        predicted=fit.predicted,
        title=fit.title,
        headline=fit.headline,
        verdict="inconclusive",
        reason=_unusable(rows, fit),
    )
    if check.reason:
        return check

    means = rows.pivot(
        index=list(axis.columns), columns=["replicate", "gap"], values=fit.column or fit.quantity
    )
    means = means.sort_index(axis=1)
    gaps, x = np.unique(rows["gap"]), means.index.to_frame().to_numpy(float)
    envelope = Envelope(means.to_numpy(float).reshape(len(x), -1, len(gaps)).swapaxes(0, 1), rules.resamples)
    settled = _settled(rows, fit, envelope.maximisers == len(gaps) - 1)
    for n, place in enumerate(x[:, 0]):
        y, low, high = envelope.height(n)
        maximiser = gaps[envelope.maximisers[n]] if len(gaps) > 1 else None
        check.points.append(Point(x=place, y=y, low=low, high=high, fitted=settled[n], maximiser=maximiser))
    check.diagnostics["Settings"] = _settings(rows)
    if len(np.unique(x[settled, 0])) > 1:
        law = envelope.power_law(x, np.flatnonzero(settled))
        check.estimate, check.ci_low, check.ci_high = law.exponent
        check.verdict, check.reason = judge_exponent(law.exponent, fit.predicted, rules.tolerance)
        check.diagnostics |= _diagnostics(check.points, len(axis.columns), law.largest_residual, law.bias)
    if obstacle := _guard(check, rows, fit, gaps, rules):
        check.verdict, check.reason = "inconclusive", obstacle
    return check


def _settled(rows: pd.DataFrame, fit: Fit, largest_gap_is_worst: np.ndarray) -> np.ndarray:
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


def slug(text: str) -> str:
    for symbol, word in {"β": "beta", "ξ": "xi", "χ": "chi", "−": "minus ", " -": " minus ", "'": ""}.items():
        text = text.replace(symbol, word)
    return "-".join("".join(letter if letter.isalnum() or letter == "." else " " for letter in text).split())


def _window(study: Study, fit: Fit) -> pd.DataFrame:
    """The last doublings of T, or else the final T, at the largest M unless M is the axis."""
    rows = study.runs(fit.experiment, **({} if "agents" in fit.axis.keys else {"agents": max}), **fit.where)
    last = rows["episodes"].max()
    if "episodes" in fit.axis.keys:
        rows = rows[rows["episodes"] == rows["t"].mask(rows["anytime"], last)]
        rows = rows[rows["t"] >= last >> study.config.rules.doublings]
    else:
        rows = rows[rows["t"] == last]
    place = rows[fit.axis.columns[0]]
    return rows[(place > 0) & np.isfinite(place) & rows[fit.column or fit.quantity].notna()]


def _unusable(rows: pd.DataFrame, fit: Fit) -> str:
    """Why no curve can be drawn, if so."""
    if rows.empty:
        return f"The experiment has no positive, finite {fit.axis.variable}."
    cell = [*fit.axis.columns, "gap"]
    if (others := set(varying_keys(rows)) - {*fit.axis.keys, "gap"}) or rows.duplicated(
        [*cell, "replicate"]
    ).any():
        return f"The experiment also varies {', '.join(sorted(others or varying_keys(rows)))}."
    heights = rows.groupby(cell)[fit.column or fit.quantity].mean().groupby(list(fit.axis.columns)).max()
    return "" if (heights > 1e-9).all() else "The quantity is zero at some point, so it has no logarithm."


def _guard(check: Check, rows: pd.DataFrame, fit: Fit, gaps: np.ndarray, rules: Rules) -> str:
    """Why the fit cannot be trusted, if so."""
    fitted, seeds = [point for point in check.points if point.fitted], rows["replicate"].nunique()
    if (count := len({point.x for point in fitted})) < rules.min_points:
        if len(fitted) < len(check.points):
            return f"Still in burn-in at all but {count} points, and a fit needs {rules.min_points}."
        return f"Too few points: {count}, and a fit needs {rules.min_points}."
    if seeds < rules.min_seeds:
        return f"Too few seeds: {seeds}, and an interval needs {rules.min_seeds}."
    if not fit.worst_case:
        return ""
    if len(gaps) < MIN_GAPS:
        return (
            f"A worst case needs a hard family with at least {MIN_GAPS} gaps; one MDP says nothing about it."
        )
    lower_order = (rows["d"] * rows["agents"] * rows["S"] / rows["t"]).max()  # (dM√S)² over dMT
    if "agents" in fit.axis.keys and fit.role == "claim" and fit.predicted < 1 < lower_order:
        return "S is so large that the bound's term in M√S exceeds its term in √(MT)."
    edges = [point.maximiser in (gaps[0] or None, gaps[-1]) for point in fitted]
    # A missed worst case at the first point could inflate the slope, unless one MDP has that slope by itself.
    stands = check.verdict == "violated" and (not edges[0] or len({p.maximiser for p in fitted}) == 1)
    return "The maximising gap is at an edge of the gap grid." if any(edges) and not stands else ""


def _diagnostics(points: list[Point], columns: int, residual: float, bias: float) -> dict[str, str]:
    fitted = [point for point in points if point.fitted]
    found = {
        "Points": f"{len(fitted)} fitted, {len(points) - len(fitted)} in burn-in",
        "Largest residual": f"{residual:.1%}",
    }
    if columns == 1:
        slopes = np.diff(np.log([point.y for point in fitted])) / np.diff(
            np.log([point.x for point in fitted])
        )
        found["Local slopes"] = ", ".join(f"{slope:.2f}" for slope in slopes)
    if gaps := [point.maximiser for point in fitted if point.maximiser is not None]:
        found |= {"Maximising gaps": _span(min(gaps), max(gaps)), "Bias removed": f"{round(bias, 4) + 0:.4f}"}
    return found


def _span(*ends: float) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.0f}" if end >= 1000 else f"{end:.3g}" for end in ends))


def _settings(rows: pd.DataFrame) -> str:
    def span(column: str) -> str:
        return _span(rows[column].min(), rows[column].max())

    symbols = {"M": "agents", "T": "t", "S": "S", "d": "d", "H": "H", "c": "bonus_scale"}
    symbols |= {symbol: key for symbol, key in {"ξ₀": "xi", "k": "k", "χ": "chi"}.items() if rows[key].any()}
    values = [f"{symbol} = {span(column)}" for symbol, column in symbols.items()]
    gaps = [f"{rows['gap'].nunique()} gaps from {span('gap')}"] if rows["gap"].nunique() > 1 else []
    first = rows.iloc[0]
    return "; ".join(
        [f"{first['experiment']} ({first['family']})", *values, *gaps, f"{rows['replicate'].nunique()} seeds"]
    )
