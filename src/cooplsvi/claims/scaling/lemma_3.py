from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Finding
from cooplsvi.claims.bounds import on_every_run
from cooplsvi.claims.fitting import Axis, D, Fit, H, T, compare
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study

HEADLINE = "Syncs d·log_S"
LOG_S = Axis("log_S", "ln S", ("ln_S",), ("threshold",))
JOINT = {"joint": True}
NAMES = {"statement": "lemma-3", "quantity": "syncs"}

CLAIM = Claim(
    id="lemma-3",
    chapter="scaling",
    order=80,
    title="Lemma 3: how often Algorithm 2 syncs",
    formulas=[r"n \leq dH\,\log_S(1 + MT/d) + H \quad (S > 1)", r"n = T \quad (S \leq 1)"],
    statement=(
        "The agents sync whenever a determinant has grown by the factor S, so the count is logarithmic in T,"
        " proportional to d, and inverse in ln S."
    ),
    method=(
        "The bound and the sharper n ≤ Σ_h ln det Λ_h / ln S are checked on every run. The count is affine in"
        " log T, and its offset would bias a plain slope. We therefore fit the syncs that each doubling of T"
        " adds, whose exponent in T should be 0. The controls are Algorithm 1's trigger for S and T, and"
        " overclaims for d and H."
    ),
    limits="As in Lemma 1, one sync resets all H steps, and the rewards sent grow linearly in T.",
)


@CLAIM.evidence
def explicit_bounds(study: Study) -> Sequence[Finding]:
    def printed(rows: pd.DataFrame) -> pd.Series:
        return rows["syncs"] / (rows["H"] * (rows["d"] * np.log1p(rows["MT"] / rows["d"]) / rows["ln_S"] + 1))

    def sharp(rows: pd.DataFrame) -> pd.Series:
        return rows["syncs"] * rows["ln_S"] / rows["log_det_sum"]

    bounds = [
        (printed, NAMES | {"check": "lemma-3-bound", "title": "the explicit bound, on every run"}),
        (sharp, NAMES | {"check": "lemma-3-sharper-bound", "title": "the sharper bound, on every run"}),
    ]
    return on_every_run(study, "joint and not printed_trigger and 1 < S < inf", bounds)


@CLAIM.evidence
def every_episode(study: Study) -> Iterator[Finding]:
    names = NAMES | {"check": "lemma-3-every-episode", "title": "T ≤ n when S ≤ 1"}
    yield from on_every_run(
        study, "joint and not printed_trigger and S <= 1", [(lambda rows: rows["t"] / rows["syncs"], names)]
    )
    study.runs("joint-syncs-always", **JOINT)  # covered here, so it needs no section of its own


@CLAIM.evidence
def in_threshold_and_episodes(study: Study) -> Iterator[Finding]:
    in_s = Fit("lemma-3", "joint-syncs", "syncs", LOG_S, -1, where=JOINT, headline=HEADLINE)
    in_t = replace(in_s, axis=T._replace(variable="log_T"), predicted=0, column="syncs_per_doubling").variant(
        "per doubling", threshold=min
    )
    for fit, y_label, caption in (
        (in_s, "syncs", "Syncs against ln S."),
        (in_t, "syncs added", "The syncs that each doubling of T adds."),
    ):
        control = fit.control("Algorithm 1's trigger", "joint-syncs-other-trigger", joint=False)
        yield from compare(
            study, f"lemma-3-{fit.axis.variable.replace('_', '-')}", caption, y_label, fit, control
        )


@CLAIM.evidence
def in_dimension_and_horizon(study: Study) -> Iterator[Finding]:
    in_d = Fit("lemma-3", "joint-syncs-dimension", "syncs", D, 1, where=JOINT, headline=HEADLINE)
    in_h = Fit("lemma-3", "joint-syncs-horizon", "syncs", H, 1, where=JOINT)
    yield from compare(study, "lemma-3-d", "Syncs against d.", "syncs", in_d, in_d.overclaim(0.5))
    yield from compare(study, "lemma-3-H", "Syncs against H.", "syncs", in_h, in_h.overclaim(-0.5))
