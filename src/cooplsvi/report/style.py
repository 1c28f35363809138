"""How every figure looks, and how it is saved."""

import io
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from cooplsvi import atomic
from cooplsvi.analysis.tables import write_csv

COLOURS = [sns.color_palette("colorblind")[n] for n in (0, 2, 4, 9, 1, 5, 7, 6)]
CONTROL, GUIDE = sns.color_palette("colorblind")[3], "#555555"
MARKERS = "os^Dv<>p"

_SETTINGS: Any = {
    "font.size": 9.5,
    "legend.fontsize": 9,
    "grid.color": "#e8e8e8",
    "text.parse_math": False,  # labels may hold users' text
    "axes.titley": 1,  # no figure has a title, and finding a place for one is slow
    "svg.hashsalt": "cooplsvi",
    "font.family": "DejaVu Sans",  # ships with Matplotlib, so figures look the same everywhere
}


def theme() -> AbstractContextManager:
    return mpl.rc_context({**sns.axes_style("whitegrid"), **_SETTINGS})


def as_svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def save(figure: Figure, data: pd.DataFrame, folder: Path, name: str) -> bytes:
    """Write the figure as SVG and PDF, and its data as CSV. Returns the SVG."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    figure.set_layout_engine(None)  # with any engine, even "none", each file is drawn twice
    svg = as_svg(figure)
    with atomic.writing(folder / f"{name}.svg") as file:
        file.write(svg)
    with atomic.writing(folder / f"{name}.pdf") as file:
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    write_csv(folder / f"{name}.csv", data)
    return svg
