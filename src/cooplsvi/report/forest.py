"""Measured exponents beside their predictions, one row each."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cooplsvi.analysis.findings import Check
from cooplsvi.report.style import COLOURS, CONTROL, GUIDE
from cooplsvi.report.wording import statement_name

LOOKS = {
    "tight": (COLOURS[0], "o"),
    "holds": (COLOURS[1], "<"),
    "violated": ("black", "s"),
    "inconclusive": (GUIDE, "d"),
    "control, rejected": (CONTROL, "X"),
}


def forest_data(checks: list[Check]) -> pd.DataFrame:
    columns = ["statement", "check", "title", "role", "predicted", "estimate", "ci_low", "ci_high", "verdict"]
    return pd.DataFrame([check.model_dump() for check in checks])[columns]


def draw_forest(checks: list[Check], tolerance: float) -> Figure:
    figure = Figure(
        figsize=(6.2, 1.2 + 0.165 * (len(checks) + len({c.statement for c in checks}))), layout="constrained"
    )
    axes = figure.subplots()
    axes.axvspan(-tolerance, tolerance, color="#dde6ee", linewidth=0)
    axes.axvline(0, color=GUIDE, linewidth=0.8)
    labels, headings, seen = list[str](), [], set()
    for statement, rows in forest_data(checks).groupby("statement", sort=False):
        headings.append(len(labels))
        labels.append(statement_name(str(statement)))
        for row in rows.itertuples():
            kind = "control, rejected" if (row.role, row.verdict) == ("control", "violated") else row.verdict
            colour, marker = LOOKS[kind]
            axes.plot(
                [row.ci_low - row.predicted, row.ci_high - row.predicted], [len(labels)] * 2, color=colour
            )
            axes.plot(row.estimate - row.predicted, len(labels), marker=marker, color=colour, markersize=5)
            labels.append(f"{row.title} (control)" if row.role == "control" else row.title)
            seen.add(kind)
    axes.set_yticks(range(len(labels)), labels, fontsize=8.5)
    for heading in headings:
        axes.get_yticklabels()[heading].set_fontweight("bold")
    low, high = axes.get_xlim()
    axes.set(
        ylim=(len(labels), -1), xlim=(max(low, -2), min(high, 2)), xlabel="measured minus predicted exponent"
    )
    axes.tick_params(axis="x", labeltop=len(labels) > 30)
    handles = [
        Line2D([], [], color=colour, marker=marker, label=kind)
        for kind, (colour, marker) in LOOKS.items()
        if kind in seen
    ]
    figure.legend(
        handles=handles,
        loc="outside upper right",
        ncols=len(handles),
        frameon=False,
        columnspacing=0.8,
        handlelength=1.2,
    )
    return figure
