"""The figure of a single run from Python."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cooplsvi.errors import UserError

PANELS = {"regret": "Regret so far", "syncs": "Syncs so far"}


def plot_run(curves: pd.DataFrame, file: str | Path | None, onto: Figure | None, label: str | None) -> Figure:
    """Pyplot makes the figure in the user's style, so that a notebook or `plt.show()` displays it."""
    if onto is not None and not (isinstance(onto, Figure) and len(onto.axes) == len(PANELS)):
        raise UserError("onto must be the figure that another run's plot() returned.")
    figure = onto or plt.subplots(1, len(PANELS), figsize=(8, 3.2), layout="constrained")[0]
    for axes, (column, title) in zip(figure.axes, PANELS.items(), strict=True):
        axes.plot(curves[column], marker="o", markersize=4, label=label)
        positive = all(np.min(line.get_ydata()) > 1e-9 for line in axes.lines)
        axes.set(
            xscale="log", yscale="log" if positive else "linear", xlabel="Episodes per agent", title=title
        )
        axes.grid(True, alpha=0.3)
        axes.autoscale()
    if label:
        figure.axes[0].legend()
    if file is not None:
        figure.savefig(file, dpi=150)
    return figure
