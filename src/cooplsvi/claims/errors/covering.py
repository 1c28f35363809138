"""Lemma 32 covers a bonus without a square root as if it had one."""

from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.claims.errors.assumptions import within
from cooplsvi.claims.errors.example import corrected, error, meeting, printed
from cooplsvi.claims.proofs.covers import log_cover, packing_size

LEMMA_32 = error(
    95,
    "lemma-32",
    "slip of notation",
    about=["lemma-32"],
    title="Lemma 32's bonus lacks a square root",
    statement=(
        "The lemma bounds how many value functions are needed to approximate all others to within ε. Its"
        " functions have the bonus β‖ΦᵀΛ⁻¹Φ‖, with no square root, but its count is the one for a bonus with"
        " a root."
    ),
    method=(
        "Take d = 1 and Φ = (1, …, 1). Let β be at most B = ε/√M, and the weights at most L = ε/(4M²). The"
        " lemma's count is then 18 for every M. But the bonuses alone range over an interval of length ε√M,"
        " which takes about √M functions. We measure distance in one agent's entry, which is the reading"
        " most favourable to the lemma."
    ),
    repair=(
        "Restore the square root. The printed count then holds for the distance in one entry. Lemma 19 sums"
        " the distance over the agents, which adds powers of M inside the logarithm."
    ),
    limits="No rate is affected, because only a logarithm changes.",
)


@LEMMA_32.evidence()
def small_bonus(study: Study) -> Iterator[Finding]:
    agents, radius, horizon, gram = 10**4, 0.01, 2, 1.0
    weight, largest = radius / (4 * agents**2), radius / np.sqrt(agents)
    features, betas = np.ones(agents), np.linspace(0, largest, 2000)[1:]
    values = np.minimum(betas * (features @ features) / gram, horizon)  # at w = 0
    size, terms = packing_size(values[:, None], radius), log_cover(1, weight, largest, radius, agents)
    assumptions = {
        "‖Φ‖ ≤ √M": within(np.linalg.norm(features), np.sqrt(agents)),
        "β lies in (0, B]": betas.min() > 0 and within(betas, largest),
        "Λ ≥ λ = 1": gram >= 1,
    }
    case = f"M = {agents:,}, where {size} functions are far apart"
    check = inequality(
        {case: size / np.exp(sum(terms))}, **printed("lemma-32", "covering_number", "for any B")
    )
    yield meeting(assumptions, check)

    ratios = {}
    for m, b in (agents, largest), *((m, b) for m in (1, 2, 10) for b in (0.01, 0.1)):
        size = packing_size(np.linspace(0, b, 2000)[1:, None] * np.sqrt(m), radius)
        ratios[f"M = {m} and B = {b:g}"] = size / np.exp(log_cover(1, 0, b, radius, m)[1])  # as L tends to 0
    yield inequality(ratios, **corrected("lemma-32", "covering_number", "with the root"))
