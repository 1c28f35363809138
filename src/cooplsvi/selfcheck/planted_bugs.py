from collections.abc import Iterator

from cooplsvi.analysis.claim import Claim
from cooplsvi.analysis.findings import Finding, Table
from cooplsvi.analysis.study import Study
from cooplsvi.analysis.verdicts import inequality
from cooplsvi.audit.planted_bugs import BUGS, CORRECT, audit

CLAIM = Claim(
    source="bugs",
    id="planted-bugs",
    chapter="checker",
    order=20,
    title="Bugs planted in the learner",
    statement="If the learner were wrong, would we notice?",
    method=(
        "Each bug is planted in the plain reference of Algorithm 1, and a short run is audited. A bug is"
        " caught when some check's ratio exceeds 1. The correct learner has to pass them all."
    ),
    limits=(
        "These are bugs that we thought of. The compiled kernels are covered by the replay of real runs, and"
        " by tests against the reference."
    ),
)


@CLAIM.evidence()
def every_bug_is_caught(study: Study) -> Iterator[Finding]:
    rows = []
    for name, learner in {"none": CORRECT, **BUGS}.items():
        ratios = {check.replace("_", " "): ratio for check, ratio in audit(learner, study.grid.seed).items()}
        role = "claim" if learner is CORRECT else "control"
        names = {
            "statement": "algorithm-1",
            "check": f"bug-{name}",
            "quantity": "audit",
            "title": learner.description,
        }
        yield inequality(
            {f"the check “{check}”": ratio for check, ratio in ratios.items()}, role=role, **names
        )
        caught = [check for check, ratio in ratios.items() if ratio > 1]
        by_replay = [check for check in caught if check.startswith("wrong")]
        by_lemma = [check for check in caught if check not in by_replay]
        rows.append(
            {
                "Bug": learner.description,
                "Inequalities broken": ", ".join(by_lemma) or "none",
                "Replay finds": ", ".join(by_replay) or "nothing",
            }
        )
    yield Table(caption="What catches each bug.", rows=rows)
    unseen = sum(row["Inequalities broken"] == "none" for row in rows[1:])
    yield (
        f"{unseen} of the {len(BUGS)} bugs satisfy every inequality of the paper, so only the replay can"
        " catch them."
    )
