"""The benchmark's rows. A section gets an empty folder, and takes both sides of each ratio itself."""

import csv
import json
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
import tables
from scipy import io
from versions import CURRENT, Usage, Version, release, run

MULTIPLY_ADDS = 10_880  # of one agent-episode on the benchmark instance, counted densely
GROUP = ("--agents", 8, "--threshold", 10)


class Row(NamedTuple):
    measure: str
    target: str
    released: str
    now: str


class Profile(NamedTuple):
    subject: str
    shares: str


def listed(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items())


def ratio(numerator: Callable[[], float], denominator: Callable[[], float], repeats: int = 5) -> float:
    """The median over alternating measurements, which cancels a drifting clock speed."""
    return median(numerator() / denominator() for _ in range(repeats))


def both(figure: Callable[[Version], str]) -> tuple[str, str]:
    return figure(release()), figure(CURRENT)


def command(version: Version, folder: Path, *words: Any, **options: Any) -> Usage:
    return version.run("-m", "cooplsvi", *words, folder=folder, **options)


def saved(folder: Path, name: str, mdp: tables.Tables) -> str:
    np.savez(file := folder / f"{name}.npz", **tables.as_arrays(mdp))
    return str(file)


def converted(folder: Path, environment: str, *options: str) -> str:
    command(CURRENT, folder, "convert", environment, f"{environment}.npz", "--horizon", 20, *options)
    return str(folder / f"{environment}.npz")


def dense(folder: Path) -> Iterator[Row]:
    def seconds(version: Version) -> float:
        return version.measure("dense_seconds")

    def share(version: Version) -> float:
        return ratio(lambda: MULTIPLY_ADDS / seconds(version), lambda: version.measure("matmul_rate"), 15)

    before, now, done = share(release()), share(CURRENT), CURRENT.measure("multiply_adds_done")
    gain, rate = ratio(lambda: seconds(release()), lambda: seconds(CURRENT)), 1 / seconds(CURRENT)
    yield Row("Dense instance, agent-episodes per second", "", f"{rate / gain:,.0f}", f"{rate:,.0f}")
    really = f"{now:.0%}, or {now * done / MULTIPLY_ADDS:.0%} by the {done:,} multiply-adds really done"
    yield Row("Dense instance, share of one core's matmul rate", "at least 60%", f"{before:.0%}", really)


def scaling(folder: Path) -> Iterator[Row]:
    def longer(version: Version, algorithm: int, episodes: int) -> str:
        long, short = (("kernel", algorithm, t) for t in (10 * episodes, episodes))
        slower = ratio(lambda: version.measure(*long), lambda: version.measure(*short), repeats=3)
        larger = version.peak_megabytes(*long) / version.peak_megabytes(*short)
        return f"{slower:.1f}× the time, {larger:.2f}× the memory"

    def wider(version: Version) -> str:
        many, few = (("kernel", 1, 5000, agents) for agents in (80, 8))
        return f"{ratio(lambda: version.measure(*many), lambda: version.measure(*few)):.1f}×"

    for n, episodes in {1: 5000, 2: 40_000, 3: 2500}.items():
        figures = (longer(version, n, episodes) for version in (release(), CURRENT))
        yield Row(f"10× the episodes, Algorithm {n}", "at most 11× the time, the same memory", *figures)
    yield Row("10× the agents", "at most 12× the time", *both(wider))


def families(folder: Path) -> Iterator[Row]:
    def seconds(version: Version, family: str = "bandit", agents: int = 8) -> float:
        keys = {"family": family, "horizon": 3, "agents": agents, "episodes": 30_000, "threshold": 1}
        return version.measure("grid_run", keys, 12)

    def five(version: Version) -> str:
        return f"{ratio(lambda: seconds(version, agents=5), lambda: seconds(version)):.0%}"

    def faster(family: str) -> str:
        return f"{ratio(lambda: seconds(release(), family), lambda: seconds(CURRENT, family)):.1f}×"

    for family in "bandit", "bits":  # the median passes over the time to compile
        yield Row(f"A job's speed on the `{family}` family", "", "1×", faster(family))
    yield Row("A job's time for runs of five agents, over that for eight", "", *both(five))


def repaired(folder: Path) -> Iterator[Row]:
    mended, printed = (partial(CURRENT.measure, "with_contexts", name) for name in ("repaired", "coop-lsvi"))
    measure = "The repaired learner's time over the printed Algorithm 3's, with eight contexts"
    yield Row(measure, "at most 2×", "not offered", f"{ratio(mended, printed):.2f}×")


def tiny(folder: Path) -> Iterator[Row]:
    for kind, call in {
        "dense": "`simulate` on a tiny MDP with dense features",
        "tabular": "`simulate` on a tiny tabular MDP",
        "contextual": "`simulate` on a tiny `ContextualMDP`",
        "joint": "`learn_pareto` on a tiny MDP",
    }.items():
        whole, episodes = CURRENT.measure("tiny_call", kind)
        now = f"{1000 * whole:.2f} ms, of which {1000 * episodes:.2f} ms play the episodes"
        yield Row(f"{call}, M = 2 and T = 256", "under 1 ms", "", now)


def audit(folder: Path) -> Iterator[Row]:
    def slowdown(version: Version, keys: dict[str, Any]) -> str:
        version.measure("grid_run", keys | {"episodes": 8, "audit": True})  # compiles
        audited, plain = (("grid_run", keys | {"episodes": 20_000, "audit": on}) for on in (True, False))
        repeats = 9 if version is CURRENT else 1
        return f"{ratio(lambda: version.measure(*audited), lambda: version.measure(*plain), repeats):.1f}×"

    instance = {"family": "dense", "states": 20, "horizon": 5}
    for name, keys in {
        "the dense instance": instance,
        "the dense instance with M = 5": instance | {"agents": 5},
        "RiverSwim": {"family": "file", "file": saved(folder, "river", tables.river_swim()), "horizon": 20},
    }.items():
        figures = (slowdown(version, keys) for version in (release(), CURRENT))
        yield Row(f"A run with the audit over one without, {name}", "at most 4×", *figures)


def start(folder: Path) -> Iterator[Row]:
    def seconds(version: Version, file: list[Any]) -> float:
        words = ("simulate", *file, "--episodes", 100, *GROUP)
        return command(version, folder, *words, COOPLSVI_CACHE=tempfile.mkdtemp(dir=folder)).cpu

    CURRENT.measure("save_instance", str(folder / "dense.npz"))
    river = [saved(folder, "river", tables.river_swim()), "--horizon", 20]
    for name, file in {"RiverSwim": river, "the dense instance": ["dense.npz"]}.items():
        pairs = [(seconds(release(), file), seconds(CURRENT, file)) for _ in range(3)]
        before, now = sorted(pairs, key=lambda pair: pair[1] / pair[0])[1]
        measure = f"First `simulate` on an empty cache, {name}"
        yield Row(measure, "at most 50%", f"{before:.1f} s", f"{now:.1f} s, or {now / before:.0%}")


def sparse(folder: Path) -> Iterator[Row]:
    small, large = (saved(folder, f"sparse-{n}", tables.random_sparse(n)) for n in (20, 200))

    def slowdown(version: Version) -> str:
        """This checkout gets ten times the episodes, or the time to set up would flatter it."""

        def seconds(file: str, episodes: int = 5000 if version is CURRENT else 500) -> float:
            return version.measure("simulate", file, 10, episodes)[0]

        seconds(small, 1), seconds(large, 1)  # loads and compiles
        repeats = 3 if version is CURRENT else 1
        return f"{ratio(lambda: seconds(large), lambda: seconds(small), repeats):.0f}× the time"

    yield Row("Sparse tabular MDP, from 20 states to 200", "at most 20× the time", *both(slowdown))


def numpy(folder: Path) -> Iterator[Row]:
    lake = converted(folder, "FrozenLake-v1", "--option", "map_name=8x8")
    for name, file, episodes in ("FrozenLake 8×8", lake, 1000), ("Taxi", converted(folder, "Taxi-v4"), 300):
        CURRENT.measure("simulate", file, None, 1)  # loads and compiles
        given = (file, None, episodes, 0.001)
        early = CURRENT.measure("simulate", *given)
        theirs, ours = (CURRENT.measure(learner, *given) for learner in ("numpy_learner", "simulate"))
        gain = f"{theirs[0] / mean([early[0], ours[0]]):.0f}×, at {ours[1] / theirs[1]:.2f}× its regret"
        yield Row(f"Against a plain NumPy learner, {name}", "at least 20×", "", gain)


def large(folder: Path) -> Iterator[Row]:
    """The release refuses both MDPs. It is not run, because it takes minutes to build Taxi before it does."""
    transitions, rewards = tables.gridworld(30)
    io.savemat(folder / "grid.mat", {"P": transitions, "R": rewards, "transition_axes": "XAX"})
    verbs = {"simulate": (2000, *GROUP), "tune": (2000, "--agents", 8, "--seeds", 4, "--cores", 2)}
    for name, file in {"30 × 30 gridworld": "grid.mat", "Taxi": converted(folder, "Taxi-v4")}.items():
        for verb, options in verbs.items():
            used = command(CURRENT, folder, verb, file, "--horizon", 20, "--episodes", *options)
            measure = f"{name}, `{verb}` at H = 20, M = 8 and T = {options[0]:,}"
            yield Row(
                measure, "under 2 GB", "refused", f"{used.megabytes:,.0f} MB, {used.cpu:.0f} CPU seconds"
            )


def csv_list(folder: Path) -> Iterator[Row]:
    """A random MDP with 50,000 states, 4 actions and 5 moves for each pair."""
    rng, row = np.random.default_rng(0), np.arange(10**6)
    chances = rng.dirichlet(np.ones(5), len(row) // 5).ravel()
    columns = [
        row // 20,
        row // 5 % 4,
        rng.integers(len(row) // 20, size=len(row)),
        chances,
        rng.random(len(row)),
    ]
    header, file = "state,action,next_state,probability,reward", folder / "list.csv"
    np.savetxt(file, np.column_stack(columns), "%.15g", ",", header=header, comments="")
    ours, theirs = CURRENT.measure("read_list", str(file))
    now = f"{ours:.1f} CPU seconds, where `pandas.read_csv` alone takes {theirs:.1f}"
    yield Row("Loading a CSV list of 10⁶ moves", "under 5 s", "not offered", now)


def workflow(version: Version, folder: Path, name: str, *config: str, cores: int = 2) -> Usage:
    """A whole grid from an empty folder, with the kernels compiled first."""
    for call in ("kernel", 1, 1, 1), ("kernel", 1, 1, 8), ("kernel", 2, 1):
        version.measure(*call)
    for agents in (1, 8) if version is CURRENT else ():  # the forms for one-hot features
        version.measure("grid_run", {"family": "rare", "horizon": 2, "episodes": 8, "agents": agents})
    version.measure("grid_run", {"family": "dense", "horizon": 2, "episodes": 8, "audit": True})
    (folder / name).mkdir()
    return command(version, folder / name, "run", "--cores", cores, "--config", "name=timed", *config)


def grid(folder: Path) -> Iterator[Row | Profile]:
    """The release's grid runs on one core beside this checkout's two, so a busy host slows both sides."""
    with ThreadPoolExecutor() as pool:
        released = pool.submit(workflow, release(), folder, "released", cores=1)
        now = workflow(CURRENT, folder, "now", cores=1)
        headline = workflow(CURRENT, folder, "headline", "claims=headline", cores=1)
    before = released.result()

    def verdicts(name: str) -> dict[str, str]:
        with (folder / name / "results/timed/verdicts.csv").open(encoding="utf-8-sig") as file:
            return {row["check"]: row["verdict"] for row in csv.DictReader(file) if row["headline"]}

    def provenance(name: str) -> dict[str, Any]:
        return json.loads((folder / name / "results/timed/provenance.json").read_text(encoding="utf-8"))

    def outside(name: str, used: Usage) -> str:
        return f"{1 - provenance(name)['kernel_seconds'] / used.cpu:.0%}"

    def parts(name: str, used: Usage) -> str:
        kernels, jobs = (
            provenance(name)[key] / used.cpu for key in ("kernel_seconds", "simulation_cpu_seconds")
        )
        rest = {"the rest of the simulation jobs": jobs - kernels, "Snakemake, analysis and report": 1 - jobs}
        return listed({"kernels": kernels} | rest)

    def cpu(used: Usage) -> str:
        return f"{used.cpu:,.0f} s, or {used.cpu / before.cpu:.0%}"

    same = "the same verdicts" if verdicts("headline") == verdicts("now") else "other verdicts"
    yield Row("Default grid, CPU time", "at most 75%", cpu(before), cpu(now))
    yield Row(
        "`--config claims=headline`, CPU time", "at most 15%", "not offered", f"{cpu(headline)}, with {same}"
    )
    yield Row(
        "Default grid, CPU time outside the kernels",
        "under 20%",
        outside("released", before),
        outside("now", now),
    )
    yield Row(
        "Default grid, largest process", "under 1 GB", *(f"{used.largest:.0f} MB" for used in (before, now))
    )
    yield Profile("The default grid", parts("now", now))
    yield Profile("The headline claims", parts("headline", headline))


def profiles(folder: Path) -> Iterator[Profile]:
    script = Path(__file__).resolve().with_name("breakdown.py")
    for name, subject in {
        "kernel": "The kernel on the dense instance",
        "start": "A first run on the dense instance",
        "audit": "An audited run of the dense instance with M = 5",
    }.items():
        printed = CURRENT.run(script, name, folder=folder, COOPLSVI_CACHE=str(folder / name)).output
        yield Profile(subject, listed(json.loads(printed)))


def cores(folder: Path) -> Iterator[Row]:
    """The run on one core lies between two runs on two, which cancels a steady drift of the clock speed."""
    first, one, last = (workflow(CURRENT, folder, f"run-{n}", cores=c).wall for n, c in enumerate((2, 1, 2)))
    yield Row("Default grid on 2 cores", "at most 15 minutes", "", f"{mean([first, last]) / 60:.1f} minutes")
    yield Row("Default grid, 2 cores against 1", "at least 1.8×", "", f"{one / mean([first, last]):.2f}×")


def rlberry(folder: Path, python: Path) -> Iterator[Row]:
    def theirs() -> float:
        peer = Path(__file__).resolve().with_name("rlberry_peer.py")
        return float(run([python, peer, "mdp.npz", 400], folder).output.split()[-1])

    def gain(version: Version) -> str:
        """A run takes milliseconds, so many are averaged."""
        return f"{ratio(theirs, lambda: version.measure('kernel', 1, 400, 1, 500), repeats=3):,.0f}×"

    CURRENT.measure("save_instance", str(folder / "mdp.npz"))
    yield Row("Against rlberry, M = 1 and T = 400", "at least 10,000×", *both(gain))


QUICK = [dense, scaling, families, repaired, tiny, audit, start, sparse, numpy, large, csv_list, profiles]
SLOW = [grid, cores]
