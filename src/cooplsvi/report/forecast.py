"""What `cooplsvi estimate` prints, as does every run before it starts."""

import math
from collections.abc import Iterator

import pandas as pd

from cooplsvi.analysis.guards import burning_in
from cooplsvi.analysis.prediction import AXES
from cooplsvi.analysis.rules import Rules
from cooplsvi.experiments import instances
from cooplsvi.experiments.experiment import Sweep
from cooplsvi.experiments.pilots import run_times
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.stages import Forecast, Stages

JOB_SECONDS = 2.5  # for a job to start and load its kernel
REPORT_SECONDS = 15  # for Snakemake, the fits and the report of a small grid
MOST_DOUBLINGS = 20


def print_forecast(stages: Stages, rules: Rules) -> None:
    forecast = stages.forecast()
    print(f"{stages.grid.folder.name}: ", end="")
    print(*_runs(forecast), *_costs(forecast), sep="\n")
    for name, sweep in stages.grid.sweeps.items() if forecast.batches else ():
        for warning in burn_in_warnings(sweep, rules):
            print(f"warning: {name}: {warning}")


def burn_in_warnings(sweep: Sweep, rules: Rules) -> Iterator[str]:
    """For each predicted exponent of regret whose fit would have too few points past burn-in."""
    variables = [v for quantity, found in sweep.predict.items() if quantity.endswith("regret") for v in found]
    for variable in dict.fromkeys(variables):
        rows = _planned_rows(sweep, variable, rules)
        needed = min(rules.min_points, rows["x"].nunique())
        # The gap that the bonus hides shrinks a little more slowly than 1/√T, so the factor is a least one.
        settled = [
            (~burning_in(rows.assign(resolution=rows["resolution"] / 2 ** (n / 2)), ["x"])).sum()
            for n in range(MOST_DOUBLINGS + 1)
        ]
        if settled[0] < needed:
            factor = next((2**n for n, count in enumerate(settled) if count >= needed), None)
            yield (
                f"the fit of regret in {variable} will be inconclusive. It needs {rules.min_points} points past"
                f" burn-in and will have {settled[0]}, because the theorem's bonus is still larger than every"
                " gap between actions. "
                + (f"Make `episodes` at least {factor:,} times as large." if factor else "Use larger gaps.")
            )


def _runs(forecast: Forecast) -> Iterator[str]:
    jobs, (fewest, most) = f"simulation jobs: {len(forecast.batches):,}", forecast.later_runs
    if not most:
        yield f"{forecast.runs:,} runs to compute; {jobs}"
        return
    total = forecast.runs + forecast.search_runs + math.sqrt(fewest * most)
    yield f"about {_rounded(total)} runs to compute; {jobs}, and more after the search"
    later = f"{most:,} runs measure it" if fewest == most else f"{fewest:,} to {most:,} runs measure it"
    search = f"About {_rounded(forecast.search_runs)} runs search for the worst case. Then "
    yield search * bool(forecast.search_runs) + later + ", depending on the noise" * (fewest < most) + "."


def _costs(forecast: Forecast) -> Iterator[str]:
    if not (batches := forecast.batches) and not forecast.most_seconds:
        return
    overhead = REPORT_SECONDS + JOB_SECONDS * (len(batches) + bool(forecast.later_runs[1]))
    least, most = overhead + forecast.least_seconds, overhead + forecast.most_seconds
    span = " to ".join(dict.fromkeys(f"{seconds / 3600:,.3g}" for seconds in (least, most)))
    yield f"All of it takes about {_duration(math.sqrt(least * most))} of CPU time ({span} core-hours)."
    points = (member.task.settings for batch in batches for member in batch.members)
    for name, seconds in run_times(points).items():
        yield f"{name} was timed on a trial run. Its longest run takes about {_duration(seconds)}."
    if batches:
        longest, largest = max(b.seconds for b in batches), max(b.megabytes for b in batches)
        yield f"A job takes up to about {_duration(longest)} and {largest:,} MB."


def _planned_rows(sweep: Sweep, variable: str, rules: Rules) -> pd.DataFrame:
    """What `analysis.curves` will fit, with the columns that are known before any run. `x` is its axis."""
    final, agents = (max(getattr(s, key) for s in sweep.points) for key in ("episodes", "agents"))
    tables = []
    for s in sweep.points:
        if (variable == "T" or s.episodes == final) and (variable == "M" or s.agents == agents):
            s = s.with_(**{s.source.hardness: s.source.hardness_range[1]}) if sweep.search else s
            mdp = instances.joint_mdp(Run(s, 0, 0)) if s.joint else instances.parallel_mdps(Run(s, 0, 0))[0]
            known = {"agents": s.agents, "joint": s.joint, "xi": getattr(s, "xi", 0)}
            rows = pd.DataFrame(instances.describe(s, mdp) | known)
            tables.append(rows if variable == "T" and s.anytime and not sweep.search else rows[-1:])
    rows = pd.concat(tables, ignore_index=True)
    return rows.assign(x=rows[AXES[variable].places[0]])[rows["t"] >= final >> rules.doublings]


def _duration(seconds: float) -> str:
    size, unit = (1, "seconds") if seconds < 120 else (60, "minutes") if seconds < 7200 else (3600, "hours")
    return f"{_rounded(seconds / size)} {unit}"


def _rounded(number: float) -> str:
    """To two significant digits."""
    return f"{float(f'{number:.2g}'):,.15g}"
