"""Estimates the time and memory of a search over MDPs."""

from cooplsvi.experiments.costs import INTERPRETER_MB, SECONDS_PER_PYTHON_STEP, SECONDS_PER_STEP, Cost
from cooplsvi.experiments.work import MDPSearch
from cooplsvi.learners.settings import LANES
from cooplsvi.user_code import is_reference

SECONDS_PER_TRIAL = 2e-3  # to build a small MDP and set its run up
SHRINKING_RUNS = 1000  # about, with those that confirm


def search_cost(task: MDPSearch) -> Cost:
    """A search that finds its counterexample early takes less."""
    if not (keys := task.keys):
        from cooplsvi.search.catalogue import SEARCHES  # loads Numba, which planning other work does without

        shipped = SEARCHES[task.name]
        return Cost(shipped.seconds * task.trials / shipped.trials, INTERPRETER_MB)
    step = SECONDS_PER_STEP * -(-keys["agents"] // LANES)
    if is_reference(keys.get("learner")) and keys.get("replan") != "sync":
        step = SECONDS_PER_PYTHON_STEP * keys["agents"]
    run = SECONDS_PER_TRIAL + keys["episodes"] * keys["horizon"] * step
    return Cost((task.trials + SHRINKING_RUNS) * run, INTERPRETER_MB)
