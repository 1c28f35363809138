"""What the report says about a fit, besides its verdict."""

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Point
from cooplsvi.analysis.fits import PowerLaw


def of_fit(points: list[Point], columns: int, law: PowerLaw, from_list: bool) -> dict[str, str]:
    fitted = [point for point in points if point.fitted]
    found = {
        "Points": f"{len(fitted)} fitted, {len(points) - len(fitted)} in burn-in",
        "Largest residual": f"{law.largest_residual:.1%}",
    }
    if columns == 1:
        slopes = np.diff(np.log([point.y for point in fitted])) / np.diff(
            np.log([point.x for point in fitted])
        )
        found["Local slopes"] = ", ".join(f"{slope:.2f}" for slope in slopes)
    if law.search_margin:
        found["Allowance for the search"] = f"± {law.search_margin:.3f}"
    if worst := [point.maximiser for point in fitted if point.maximiser is not None]:
        found["Worst hardness"] = _span(min(worst), max(worst))
    return found | ({"Bias removed": f"{round(law.bias, 4) + 0:.4f}"} if from_list else {})


def _span(*ends: float) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.0f}" if end >= 1000 else f"{end:.3g}" for end in ends))


def of_settings(rows: pd.DataFrame) -> str:
    def span(column: str) -> str:
        return _span(rows[column].min(), rows[column].max())

    symbols = {"M": "agents", "T": "t", "S": "S", "d": "d", "H": "H", "c": "bonus_scale"}
    symbols |= {symbol: key for symbol, key in {"ξ₀": "xi", "k": "k", "χ": "chi"}.items() if rows[key].any()}
    values = [f"{symbol} = {span(column)}" for symbol, column in symbols.items()]
    listed = rows["variant"].nunique()
    gaps = [f"{listed} hardnesses from {span('variant')}"] if listed > 1 else []
    first = rows.iloc[0]
    return "; ".join(
        [f"{first['experiment']} ({first['family']})", *values, *gaps, f"{rows['replicate'].nunique()} seeds"]
    )
