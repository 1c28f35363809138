from collections.abc import Iterator

import numpy as np

from cooplsvi.analysis.findings import Finding, Table
from cooplsvi.claims.fitting import Fit, T, compare
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study, worst_regret

CLAIM = Claim(
    id="interacting-contexts",
    chapter="scaling",
    order=60,
    title="Extension: contexts that change the best action",
    formulas=[r"\tilde{\phi}(m, x, a) = \phi(x, a) \otimes \kappa(m)"],
    statement=(
        "This goes beyond the paper. With product features each context has an MDP of its own, and Algorithm"
        " 3 should still reach √T."
    ),
    method=(
        "Each context draws its own best action. Algorithm 3 is compared with isolated agents, and with the"
        " control: agents that pool their data and ignore the contexts."
    ),
    limits="No theorem of the paper covers these features, so a verdict here is about the algorithm only.",
)

AWARE = Fit("extension", "interacting", "regret", T, 0.5, "Algorithm 3", where={"contexts": "interacting"})
BLIND = AWARE.control("ignoring contexts", "interacting", blind=True)
ALONE = AWARE.variant("isolated agents", "interacting-alone", blind=True, threshold=np.inf)


@CLAIM.evidence
def in_episodes(study: Study) -> Iterator[Finding]:
    caption = "Regret against T, with interacting contexts."
    yield from compare(
        study, "interacting-contexts-T", caption, "worst-case group regret", AWARE, ALONE, BLIND
    )
    rows = []
    for fit in AWARE, ALONE, BLIND:
        runs = study.finals(fit.experiment, **fit.where, agents=max)
        rows.append(
            {
                "Learner": fit.label,
                "M": runs["agents"].max(),
                "T": runs["t"].max(),
                "Worst-case regret": worst_regret(runs),
            }
        )
    yield Table(caption="The three learners at the end of their runs.", rows=rows)
