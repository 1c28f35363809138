"""Judges predicted exponents. Claims and controls go through the same code."""

from cooplsvi.claims.fitting.judging import compare, guide, judge
from cooplsvi.claims.fitting.prediction import Axis, D, Fit, H, M, S, T

__all__ = ["Axis", "D", "Fit", "H", "M", "S", "T", "compare", "guide", "judge"]
