"""How often the search finds a known failure again, beside random draws with as many trials.

    python benchmarks/rediscovery.py [--seeds 20] [--first-seed 5000] [--only climbing|random] [TARGET ...]

Every search starts from random MDPs. A success is a shrunk MDP that fresh seeds confirm on the real learner,
and that meets the printed assumptions. The targets whose names start with `proved` must never succeed.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from cooplsvi.audit.auditor import ALPHA, Auditor
from cooplsvi.audit.planted_bugs import BUGS
from cooplsvi.audit.spec import AuditSpec
from cooplsvi.claims.proofs.searched import assumptions
from cooplsvi.learners.reference.parallel import make_agents, run
from cooplsvi.learners.settings import theorem_beta
from cooplsvi.search.catalogue import SEARCHES
from cooplsvi.search.climbing import Search
from cooplsvi.search.spaces import LinearSpace

# The planted bugs that break an inequality in docs/method.md, each with one that it breaks.
BROKEN_BY_BUGS = {
    "bonus-without-root": ("confidence", ALPHA),
    "bonus-without-inverse": ("corrected_widths", 0),
    "bonus-subtracted": ("optimism", ALPHA),
    "values-not-clipped": ("confidence", ALPHA),
    "data-leaks": ("sharp_weight_norm", 0),
}


def shipped(name, claim):
    """One of the grid's searches, against one of its claims."""
    search = SEARCHES[name].search
    return replace(search, claims={claim: search.claims[claim]})


def planted(name):
    bug, (inequality, allowed) = BUGS[name], BROKEN_BY_BUGS[name]

    def measure(mdp, seeds, agents, episodes, threshold):
        mdps, beta, found = [mdp] * agents, theorem_beta(mdp.dimension, mdp.horizon, agents), []
        for seed in seeds:
            trace, _ = run(mdps, make_agents(mdps, bug.agent), bug.server(threshold), beta, episodes, seed)
            (auditor := Auditor(AuditSpec.of_parallel(mdps, beta, threshold), inspected=())).follow(trace)
            found.append(auditor.results())
        return found

    settings = {"agents": (2,), "episodes": (2, 8, 32), "threshold": (2, 16)}
    spaces = [LinearSpace(2, 2, 2, 3, settings=settings, mixed=mixed) for mixed in (True, False)]
    return Search(spaces, measure, {inequality: allowed}, patience=40, shrinking_seeds=3, confirming_seeds=8)


TARGETS = {  # each with its most trials
    "lemma-17": (shipped("plans-contexts", "optimism"), 6000),
    "lemma-18": (shipped("plans-contexts", "recursion"), 40_000),
    "theorem-3": (shipped("regret-contexts", "linear_regret"), 100_000),
    "two-term-law": (shipped("long-counts", "two_term_law"), 6000),
    "lemma-9": (shipped("small-threshold", "widths"), 600),
    "lemma-10": (shipped("value-gaps", "value_gap"), 1500),
    **{name: (planted(name), 1000) for name in BROKEN_BY_BUGS},
    "proved-lemma-1": (shipped("counts-identical", "syncs"), 300),
    "proved-lemma-9": (shipped("counts-identical", "repaired_widths"), 300),
}


def measured(search, trials, seeds, climbing):
    """A cell of the table."""
    started, successes, tried, largest = time.process_time(), 0, [], 0
    for seed in seeds:
        (outcome,) = search.run(trials, np.random.default_rng(seed), climbing).values()
        if outcome.violated:
            find = outcome.attempts[-1]
            successes += all(assumptions(find.candidate.model, find.settings).values())
        tried, largest = [*tried, outcome.tried], max(largest, outcome.largest)
    seconds = (time.process_time() - started) / len(seeds)
    return f"{successes} of {len(seeds)} | {np.median(tried):,.0f} | {largest:.2f} | {seconds:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--only", choices=["climbing", "random"])
    given = parser.parse_args()
    for name in set(given.targets) - TARGETS.keys():
        parser.error(f"{name} is not one of {', '.join(TARGETS)}")
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    print(
        "| Target | Most trials | Method | Confirmed | Median trials | Largest ratio | CPU seconds a seed |"
    )
    print("| --- " * 7 + "|")
    for name in given.targets or TARGETS:
        search, trials = TARGETS[name]
        for method in [given.only] if given.only else ["climbing", "random"]:
            cells = measured(search, trials, seeds, method == "climbing")
            print(f"| {name} | {trials:,} | {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
