"""The searches that the grid runs: where each looks, what it evaluates, and for how long."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from cooplsvi.audit.auditor import ALPHA
from cooplsvi.search import long_runs, ratios
from cooplsvi.search.climbing import Search
from cooplsvi.search.spaces import ContextSpace, DeviatingSpace, JointSpace, LinearSpace


class Shipped(NamedTuple):
    search: Search
    trials: int  # in the default grid
    seconds: float  # that those take on one core of a current laptop, with shrinking and confirming


def _probable(*claims: str) -> dict[str, float]:
    return dict.fromkeys(claims, ALPHA)


def _certain(*claims: str) -> dict[str, float]:
    return dict.fromkeys(claims, 0)


def _sizes(kind: type[LinearSpace], groups: int = 1, **settings: Any) -> list[LinearSpace]:
    """Shared features, blended ones with a random start, and a feature for each pair."""
    return [
        kind(3, 2, 3, 4, groups, settings),
        kind(4, 2, 3, 3, groups, settings, mixed=True, random_start=True),
        kind(2, 2, 0, 2, groups, settings),
    ]


# Every episode of short real runs. A small β lets V spread, without which there is no noise.
SHORT = {"episodes": (4, 32, 512), "threshold": (1, 2, 64), "bonus_scale": (1, 1 / 64)}
STEPS = _probable("noise", "confidence", "optimism", "recursion", "martingale")
WEIGHTS = _certain("weight_norm", "sharp_weight_norm")
BIAS = _certain("bias", "sharp_bias") | _probable("confidence", "optimism", "recursion")
XI = (1 / 4, 1 / 16, 1 / 64)
_steps = partial(Search, measure=ratios.proof_steps, patience=40)

COUNTED = {
    "agents": (2, 4, 8, 32, 128),
    "episodes": (1, 4, 32, 256),
    "threshold": (1, 2, 16, 1 / 4, 2**-7, 2**-14),
}
COUNTS = _certain("syncs", "sharp_syncs", "widths_at_large_S", "repaired_widths", "sharp_log_det")
_counts = partial(Search, measure=ratios.parallel_counts, patience=40, shrinking_seeds=2, confirming_seeds=8)

# Long runs, screened at expected visits. Four seeds of two agents fill the kernel's eight lanes.
LENGTHS = [2**n for n in range(14, 24)]
PLAN = _probable("confidence", "optimism", "recursion")
ONE = {"threshold": (1,)}
CONTEXTS = [
    ContextSpace(4, 2, 3, 5, 2, ONE, random_moves=False),
    ContextSpace(4, 2, 3, 5, 2, ONE),
    ContextSpace(4, 2, 4, 5, 2, ONE, random_moves=False),
]
LONG = {
    "identical": _sizes(LinearSpace, agents=(2,), **ONE),
    "deviations": _sizes(DeviatingSpace, 2, xi=(2**-8, 2**-12), **ONE),
    "contexts": CONTEXTS,
    "multiagent": _sizes(JointSpace, 2, threshold=(2,)),
}
_long = partial(Search, lengths=LENGTHS, patience=200, shrinking_seeds=1, confirming_seeds=4)


def _plans(setting: str, repaired: bool = False) -> Search:
    spaces = [
        replace(s, settings={**s.settings, "repaired": (True,)}) if repaired else s for s in LONG[setting]
    ]
    return _long(spaces, long_runs.last_plan, PLAN, long_runs.screen_plan)


def _regret(setting: str, repaired: bool = False) -> Search:
    return replace(
        _plans(setting, repaired),
        measure=long_runs.regret_rates,
        claims=_probable("linear_regret"),
        screen=long_runs.screen_regret,
    )


SEARCHES = {
    "steps-identical": Shipped(
        _steps(_sizes(LinearSpace, agents=(1, 2, 8), **SHORT), claims=STEPS | WEIGHTS), 300, 1
    ),
    "steps-deviations": Shipped(_steps(_sizes(DeviatingSpace, 3, xi=XI, **SHORT), claims=BIAS), 300, 1),
    "steps-contexts": Shipped(
        _steps(_sizes(ContextSpace, 2, repaired=(True,), **SHORT), claims=STEPS), 300, 1
    ),
    "steps-multiagent": Shipped(_steps(_sizes(JointSpace, 2, **SHORT), claims=STEPS | WEIGHTS), 300, 1),
    "counts-identical": Shipped(
        _counts(_sizes(LinearSpace, **COUNTED), claims=COUNTS | _certain("widths") | {"rule_of_thumb": None}),
        500,
        1,
    ),
    "counts-contexts": Shipped(
        _counts(_sizes(ContextSpace, 2, **COUNTED), claims=COUNTS | _certain("log_det")), 200, 1
    ),
    "counts-multiagent": Shipped(
        _counts(
            [
                JointSpace(
                    2, 4, 0, 6, 1, {"episodes": (2**14,), "threshold": (2, 4, 16)}, random_moves=False
                ),
                *_sizes(JointSpace, 2, episodes=(16, 1024), threshold=(2, 1.125, 16)),
            ],
            measure=ratios.joint_counts,
            claims=_certain("syncs", "sharp_syncs") | {"two_term_law": None},
        ),
        500,
        1,
    ),
    "value-gaps": Shipped(
        _counts(
            [DeviatingSpace(2, 1, 0, 8, 2, {"xi": XI}), DeviatingSpace(3, 1, 0, 6, 2, {"xi": XI})],
            measure=ratios.value_gaps,
            claims=_certain("value_gap", "repaired_value_gap"),
            patience=150,
            shrinking_seeds=1,
        ),
        1500,
        1,
    ),
    "plans-identical": Shipped(_plans("identical"), 2000, 1),
    "plans-deviations": Shipped(_plans("deviations"), 2000, 1),
    "plans-contexts": Shipped(_plans("contexts"), 4000, 1),
    "plans-repaired": Shipped(_plans("contexts", repaired=True), 4000, 1),
    "plans-multiagent": Shipped(_plans("multiagent"), 2000, 1),
    "regret-identical": Shipped(_regret("identical"), 2000, 1),
    "regret-deviations": Shipped(_regret("deviations"), 2000, 1),
    "regret-contexts": Shipped(_regret("contexts"), 12000, 1),
    "regret-repaired": Shipped(_regret("contexts", repaired=True), 4000, 1),
    "regret-multiagent": Shipped(_regret("multiagent"), 2000, 1),
}
