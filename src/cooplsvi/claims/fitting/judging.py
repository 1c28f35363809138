"""From a prediction and its runs to a check and a chart."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Chart, Check, Finding, Point, Series, Style
from cooplsvi.analysis.fits import Envelope
from cooplsvi.analysis.verdicts import judge_exponent
from cooplsvi.claims.fitting import diagnostics, guards
from cooplsvi.claims.fitting.prediction import Fit, slug
from cooplsvi.claims.study import Absent, Study


def compare(study: Study, chart_id: str, caption: str, y_label: str, *fits: Fit) -> Iterator[Finding]:
    """The fits that the grid has runs for, and one log-log chart of them."""
    series, guides = dict[tuple, Series](), dict[float, Series]()
    for fit in fits:
        with suppress(Absent):
            yield (check := judge(study, fit))
            if check.points:
                style: Style = "control" if fit.role == "control" else "line"
                curve = Series(label=fit.label or "measured", points=check.points, style=style)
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
        reason=guards.no_curve(rows, fit),
    )
    if check.reason:
        return check

    means = rows.pivot(
        index=list(axis.columns), columns=["replicate", "gap"], values=fit.column or fit.quantity
    )
    means = means.sort_index(axis=1)
    gaps, x = np.unique(rows["gap"]), means.index.to_frame().to_numpy(float)
    envelope = Envelope(means.to_numpy(float).reshape(len(x), -1, len(gaps)).swapaxes(0, 1), rules.resamples)
    settled = guards.past_burn_in(rows, fit, envelope.maximisers == len(gaps) - 1)
    for n, place in enumerate(x[:, 0]):
        y, low, high = envelope.height(n)
        maximiser = gaps[envelope.maximisers[n]] if len(gaps) > 1 else None
        check.points.append(Point(x=place, y=y, low=low, high=high, fitted=settled[n], maximiser=maximiser))
    check.diagnostics["Settings"] = diagnostics.of_settings(rows)
    if len(np.unique(x[settled, 0])) > 1:
        law = envelope.power_law(x, np.flatnonzero(settled))
        check.estimate, check.ci_low, check.ci_high = law.exponent
        check.verdict, check.reason = judge_exponent(law.exponent, fit.predicted, rules.tolerance)
        check.diagnostics |= diagnostics.of_fit(
            check.points, len(axis.columns), law.largest_residual, law.bias
        )
    if obstacle := guards.obstacle(check, rows, fit, rules):
        check.verdict, check.reason = "inconclusive", obstacle
    return check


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
