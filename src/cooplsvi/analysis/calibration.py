"""Tries the fit and the verdict rule on synthetic worst-case curves whose exponent is known."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cooplsvi.analysis.fits import Envelope
from cooplsvi.analysis.verdicts import judge_exponent
from cooplsvi.experiments.config import Rules
from cooplsvi.mdp.checks import Floats

PREDICTED = 0.5
LAST_T = 2.0**17
GAPS = 0.9 * 2 ** (-np.arange(16) / 2)


class Scenario(NamedTuple):
    excess: float  # the true exponent minus the predicted one
    log_power: float  # the curve carries a factor (ln T)^log_power
    noise: float  # relative standard deviation of one seed's growth over one doubling
    trials: int = 500


class Outcome(NamedTuple):
    covered: float  # the share of trials whose interval held the noiseless envelope's slope
    violated: float


def try_scenario(scenario: Scenario, seeds: int, rules: Rules, rng: Generator) -> Outcome:
    t = LAST_T / 2.0 ** np.arange(rules.doublings, -1, -1)
    # Each gap's curve is hardest to learn near T = (12/gap)², which makes the maximiser move with T.
    hardness = GAPS * np.sqrt(t[:, None]) / 12
    means = (
        (t ** (PREDICTED + scenario.excess) * np.log(t) ** scenario.log_power)[:, None]
        * hardness
        / (1 + hardness) ** 2
    )
    truth = np.polyfit(np.log(t), np.log(means.max(axis=1)), 1)[0]
    covered = violated = 0
    for _ in range(scenario.trials):
        envelope = Envelope(_cumulative_curves(means, seeds, scenario.noise, rng), rules.resamples)
        exponent = envelope.power_law(t[:, None]).exponent
        covered += exponent.low <= truth <= exponent.high
        violated += judge_exponent(exponent, PREDICTED, rules.tolerance)[0] == "violated"
    return Outcome(covered / scenario.trials, violated / scenario.trials)


def _cumulative_curves(means: Floats, seeds: int, noise: float, rng: Generator) -> Floats:
    """Noise accumulates along each curve, is skewed, and has a part that a seed's curves all share."""

    def factors(*shape: int) -> Floats:
        return rng.gamma(noise**-2, noise**2, shape)

    growth = np.diff(means, axis=0, prepend=0) * factors(seeds, *means.shape) * factors(seeds, 1, 1)
    return growth.cumsum(axis=1)
