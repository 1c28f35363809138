from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Finding
from cooplsvi.claims.bounds import on_every_run
from cooplsvi.claims.fitting import D, Fit, H, M, S, T, compare
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study

HEADLINE = "Syncs H·√(T/S)"
TRIGGERED = "not joint and schedule == 'trigger' and 0 < S < inf and MT > 1"

CLAIM = Claim(
    id="lemma-1",
    chapter="scaling",
    order=20,
    title="Lemma 1: how often Algorithm 1 syncs",
    formulas=[r"n \leq 2H\sqrt{d\,(T/S)\,\ln(MT)} + 4H"],
    statement=(
        "The number n of episodes that end in a sync grows like the square root of T/S, and at most in"
        " proportion to H."
    ),
    method=(
        "The explicit bound is checked at every checkpoint of every run of Algorithms 1 and 3. So is the"
        " sharper n ≤ √(T·Σ_h ln det Λ_h / S), which the same argument gives. Exponents are fitted on random"
        " MDPs with dense features. The control for T syncs after every episode. For S and H the same runs"
        " are judged against an overclaim."
    ),
    limits=(
        "The lemma counts rounds, not data: every transition is sent once, whatever S is. One sync resets all"
        " H steps, while the proof counts each step's triggers separately."
    ),
)


def printed_bound(rows: pd.DataFrame) -> pd.Series:
    return 2 * rows["H"] * np.sqrt(rows["d"] * rows["t"] / rows["S"] * np.log(rows["MT"])) + 4 * rows["H"]


def sharp_ratio(rows: pd.DataFrame) -> pd.Series:
    return (rows["syncs"] / np.sqrt(rows["t"] * rows["log_det_sum"] / rows["S"])).where(rows["syncs"] > 0, 0)


@CLAIM.evidence
def explicit_bounds(study: Study) -> Sequence[Finding]:
    names = {"statement": "lemma-1", "quantity": "syncs"}
    printed = names | {"check": "lemma-1-bound", "title": "the explicit bound, on every run"}
    sharp = names | {"check": "lemma-1-sharper-bound", "title": "the sharper bound, on every run"}
    bounds = [(lambda rows: rows["syncs"] / printed_bound(rows), printed), (sharp_ratio, sharp)]
    return on_every_run(study, TRIGGERED, bounds)


@CLAIM.evidence
def exponents(study: Study) -> Iterator[Finding]:
    in_t = Fit("lemma-1", "syncs", "syncs", T, 0.5, where={"threshold": min}, headline=HEADLINE)
    yield from compare(
        study, "lemma-1-T", "Syncs against T.", "syncs", in_t, in_t.control("always sync", "syncs-always")
    )
    in_s = Fit("lemma-1", "syncs", "syncs", S, -0.5, headline=HEADLINE)
    in_h = Fit("lemma-1", "syncs-horizon", "syncs", H, 1, headline=HEADLINE)
    in_d, in_m = (
        Fit("lemma-1", "syncs-dimension", "syncs", D, 0.5),
        Fit("lemma-1", "syncs-agents", "syncs", M, 0),
    )
    for fits in [in_s, in_s.overclaim(-1)], [in_h, in_h.overclaim(-0.5)], [in_d], [in_m]:
        variable = fits[0].axis.variable
        yield from compare(study, f"lemma-1-{variable}", f"Syncs against {variable}.", "syncs", *fits)
