"""Which c and S to try on one MDP, and which to choose. Each table holds the runs' last checkpoints."""

import math
from typing import NamedTuple

import pandas as pd

LEAST_BETA = 0.1  # of the rewards' range; with less, the learner is all but greedy
SLACK = 0.1  # the extra regret that is accepted for fewer syncs


class Setting(NamedTuple):
    bonus_scale: float
    threshold: float


def scales(beta: float) -> list[float]:
    """c = …, 0.1, 0.2, 0.5, 1, from the theorem's β at the last episode."""
    ladder = [float(f"{digit}e{power}") for power in range(-9, 0) for digit in (1, 2, 5)]
    return [c for c in ladder if c * beta >= LEAST_BETA] + [1.0]


def survey_threshold(dimension: int, agents: int, episodes: int, max_syncs: int | None) -> float:
    """A first guess, from about 3·√(dT/(SM)) syncs. `thresholds` corrects it by what was measured."""
    needed = 9 * dimension * episodes / (agents * max_syncs**2) if max_syncs else 0
    return max(_ladder(episodes)[1], _rounded(needed))


def thresholds(surveyed: pd.DataFrame, max_syncs: int | None) -> list[float]:
    """The usual ladder, from where it meets the budget. Syncs fall as 1/√S."""
    needed = (surveyed["threshold"] * (surveyed["syncs"] / max_syncs) ** 2).max() if max_syncs else 0
    if needed <= (ladder := _ladder(surveyed["episodes"].max()))[0]:
        return ladder
    near = [_rounded(needed * factor) for factor in (0.7, 1.2, 3, 10)]
    return near + [threshold for threshold in ladder if threshold > 2 * near[-1]]


def best_scale(finals: pd.DataFrame) -> float:
    """By the mean over all seeds and S, in which even one stuck run counts heavily. A tie goes upwards."""
    return float(finals.groupby("bonus_scale")["regret"].mean().iloc[::-1].idxmin())


def affordable(finals: pd.DataFrame, max_syncs: int | None) -> pd.DataFrame:
    """The runs at each finite S that kept the budget in every seed."""
    kept = finals.groupby("threshold")["syncs"].transform("max") <= (max_syncs or math.inf)
    return finals[kept & (finals["threshold"] < math.inf)]


def isolated(finals: pd.DataFrame) -> pd.DataFrame:
    return finals[finals["threshold"] == math.inf]


def recommend(trials: pd.DataFrame, alone: pd.DataFrame, max_syncs: int | None) -> Setting:
    """The best c, with the largest S that costs little more than the best one. Never syncing competes too."""
    groups = [rows for rows in (affordable(trials, max_syncs), alone) if len(rows)]
    rivals = pd.concat(rows[rows["bonus_scale"] == best_scale(rows)] for rows in groups)
    means = rivals.groupby(["threshold", "bonus_scale"])["regret"].mean().clip(lower=0)
    threshold, scale = means[means <= (1 + SLACK) * means.min()].index.max()
    return Setting(float(scale), float(threshold))


def _ladder(episodes: int) -> list[float]:
    """S from about T/10,000 to T/10: hundreds of syncs down to a handful."""
    return [_rounded(10.0 ** (round(math.log10(episodes)) - power)) for power in (4, 3, 2, 1)]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
