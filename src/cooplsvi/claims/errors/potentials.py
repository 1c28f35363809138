"""Three bounds on summed bonuses and log-determinants that need a condition on their parameters."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.audit.auditor import width_bounds
from cooplsvi.claims.errors.assumptions import definition_1, definition_2, halves, within
from cooplsvi.claims.errors.communication import one_state
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.learners.compiled.parallel import ParallelLearner
from cooplsvi.learners.settings import theorem_beta
from cooplsvi.mdp import contexts
from cooplsvi.mdp.checks import Floats

AMENDMENT = "Assume S ≥ 1, or else replace √S by 1 + √S."

LEMMA_9 = error(
    40,
    "lemma-9",
    "false as printed",
    about=["lemma-9"],
    harm="needs repair",
    amendment=AMENDMENT,
    title="Lemma 9 fails for small S",
    formulas=[r"\Sigma\,\sigma \leq \dfrac{ML}{\ln 2}\left(1 + \sqrt{S/\ln 2}\right) + \sqrt{2MTL}"],
    statement=(
        "The lemma bounds the sum of one step's widths σ, over all agents and episodes, by 2LM√S/ln 2 +"
        " 2√(2MTL). Here L is the Gram matrix's log-determinant, and the bonus is βσ. The bound is stated"
        " for any threshold S."
    ),
    method=(
        "However small S is, the M agents play their first episode without each other's data, so each has a"
        " width of order 1. A hundred agents with one constant feature, T = 1 and S = 10⁻⁴ exceed the bound."
    ),
    repair=(
        "Replace 2√S by 1 + √(S/ln 2). For λ ≥ 1 that holds for every S, and implies the printed form for"
        " S ≥ 1.57."
    ),
    limits="In Theorems 1 to 3, √S becomes 1 + √S.",
)


@LEMMA_9.evidence()
def small_threshold(study: Study) -> Iterator[Finding]:
    as_printed, repaired = dict[str, float](), dict[str, float]()
    for agents, episodes, threshold in [
        (100, 1, 1e-4),
        *((m, t, s) for m in (1, 1000) for t in (1, 50) for s in (1e-4, 1, 100)),
    ]:
        learner = ParallelLearner([[one_state(1)] * agents], [0], threshold, theorem_beta(1, 1, agents))
        total = learner.record(episodes)[0].widths.sum()
        bounds = width_bounds(learner.totals()["log_det"].item(), agents, episodes, threshold)
        case = f"M = {agents}, T = {episodes}, S = {threshold:g}"
        as_printed = as_printed or {f"{case} ({total:.0f} against {bounds[0]:.1f})": total / bounds[0]}
        repaired[case] = total / bounds[1]
    check = inequality(as_printed, **printed("lemma-9", "widths", "for any S"))
    yield meeting(definition_1(learner.mdp), check)
    yield inequality(repaired, **corrected("lemma-9", "widths", "with 1 + √(S/ln 2)"))


LEMMA_14 = error(
    60,
    "lemma-14",
    "false as printed",
    about=["lemma-14"],
    title="Lemma 14 fails for λ > 1",
    formulas=[
        r"\ln\det(\Lambda/\lambda) \leq r\,\ln\left(1 + \dfrac{MT}{\lambda r}\right), \quad r = d + \chi"
    ],
    statement=(
        "The lemma bounds the Gram matrix's ln det Λ by (d + λ + χ)·ln(MT), where χ is the rank of the"
        " agents' contexts. It is stated for any length k of the contexts, and any ridge parameter λ."
    ),
    method=(
        "Each direction that no context uses still adds ln λ to the log-determinant. With λ = 2, d = χ = 1,"
        " k = 50 and MT = 100, those directions alone exceed the bound."
    ),
    repair="Bound the log-determinant of Λ/λ instead.",
    limits="Theorem 3 is not affected, because it sets λ = 1.",
)


@LEMMA_14.evidence()
def large_ridge(study: Study) -> Iterator[Finding]:
    k, samples, rank = 50, 100, 2
    model = contexts.additive(study.rng(), one_state(1), k, chi=1)
    phi = model.in_context(0).features[0, 0]

    def log_det(ridge: float) -> float:
        return float(np.linalg.slogdet(ridge * np.eye(1 + k) + samples * np.outer(phi, phi))[1])

    bound = (rank + 2) * np.log(samples)
    check = inequality(
        {f"λ = 2 ({log_det(2):.1f} against {bound:.1f})": log_det(2) / bound},
        **printed("lemma-14", "log_det", "for any λ"),
    )
    yield meeting(definition_2(*halves(model)) | {"χ = 1": model.heterogeneity(1) == 1}, check)
    ratios = {
        f"λ = {ridge:g}": (
            (log_det(ridge) - (1 + k) * np.log(ridge)) / (rank * np.log1p(samples / (ridge * rank)))
        )
        for ridge in (0.1, 1, 2, 100)
    }
    yield inequality(ratios, **corrected("lemma-14", "log_det", "for Λ/λ"))


LEMMA_33 = error(
    100,
    "lemma-33",
    "false as printed",
    about=["lemma-33"],
    title="Lemma 33 fails for a large base ν",
    formulas=[
        r"\Sigma\,\Vert x_t \Vert^2_{U_{t-1}^{-1}} \leq 2d\,\log_\nu \dfrac{\mathrm{tr}\,U_0 +"
        r" nL^2}{d\,\det^{1/d} U_0}"
    ],
    statement=(
        "The elliptical potential lemma bounds a sum of squared widths by a logarithm to the base ν. It is"
        " stated for any ν > 1, any positive definite first matrix U₀, and n vectors x of length at most L."
    ),
    method=(
        "The bound tends to 0 as ν grows, while the sum does not depend on ν. In one dimension, U₀ = x = n ="
        " 1 and ν = 10 break it."
    ),
    repair="Ask for ν ≤ 4, and for U₀'s smallest eigenvalue to be at least L².",
    limits=(
        "No rate is affected, because the base only changes a constant. Theorem 4's proof has L² = M, which"
        " breaks the second condition. But an episode costs at most H, so that proof can cap each term of"
        " the sum at 1."
    ),
)


def potential_ratio(start: Floats, vectors: Floats, base: float) -> float:
    d, largest = len(start), np.linalg.norm(vectors, axis=1).max()
    outer = vectors[:, :, None] * vectors[:, None]
    left = np.einsum("ni,nij,nj->", vectors, np.linalg.inv(start + outer.cumsum(axis=0) - outer), vectors)
    growth = (np.trace(start) + len(vectors) * largest**2) / (d * np.linalg.det(start) ** (1 / d))
    return float(left / (2 * d * np.log(growth) / np.log(base)))


@LEMMA_33.evidence()
def large_base(study: Study) -> Iterator[Finding]:
    one, base, rng = np.ones((1, 1)), 10, study.rng()
    check = inequality(
        {f"ν = {base}": potential_ratio(one, one, base)}, **printed("lemma-33", "potential", "for any ν > 1")
    )
    assumptions = {
        "U₀ is positive definite": np.linalg.eigvalsh(one).min() > 0,
        "‖x‖ ≤ L = 1": within(np.linalg.norm(one, axis=1), 1),
        "ν > 1": base > 1,
    }
    yield meeting(assumptions, check)
    ratios = {"the same example": potential_ratio(one, one, 4)}
    for n in range(200):
        vectors = rng.normal(size=rng.integers(1, [40, 6]))
        vectors /= np.linalg.norm(vectors, axis=1).max()
        ratios[f"random sequence {n}"] = potential_ratio(
            np.diag(1 + rng.exponential(0.2, vectors.shape[1])), vectors, 4
        )
    yield inequality(ratios, **corrected("lemma-33", "potential", "for ν = 4 and U₀ ≥ L²·I"))
