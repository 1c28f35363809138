"""The one section of the report that `cooplsvi tune` writes. `rounds.py` explains its experiments."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cooplsvi.analysis import description
from cooplsvi.analysis.claim import Claim
from cooplsvi.analysis.findings import Chart, Finding, Series, Style, Table
from cooplsvi.analysis.study import Study
from cooplsvi.errors import UserError
from cooplsvi.experiments.experiment import Sweep
from cooplsvi.tuning import choice

EXPERIMENTS = ("survey", "trials", "recommended", "alone")
TRAP = 10  # the ratio between two seeds' regrets that is worth a warning


def recommendation(sweeps: Mapping[str, Sweep], max_syncs: int | None) -> Claim:
    if set(sweeps) != set(EXPERIMENTS) or any(
        set(sweeps[name].swept) - {"agents"} for name in EXPERIMENTS[2:]
    ):
        raise UserError(
            "`tuning` needs the experiments that `cooplsvi tune` writes; remove it to run others."
        )
    choosing = max(sweeps[name].seeds for name in EXPERIMENTS[:2])
    if min(sweeps[name].seeds for name in EXPERIMENTS[2:]) <= choosing:
        raise UserError(f"`tuning` needs more than {choosing} seeds to measure with, because those chose.")
    claim = Claim(
        id="tuning",
        chapter="own",
        order=0,
        title=sweeps["survey"].keys["file"],
        method=(
            f"A survey with {sweeps['survey'].seeds} seeds found the best c. It and larger values were then"
            f" tried at several S with {choosing} seeds. We took the c with the least mean regret over all S"
            f" within the budget, and the largest S that costs at most {choice.SLACK:.0%} more regret than"
            " the best. Agents that never sync got their own best c. The first table comes from seeds that"
            f" had no say in this. Regret is exact, and in the file's units. {description.LEARNED_MEANS}"
        ),
        limits=(
            "The recommendation holds for this MDP, M and T. A small c can be a trap: most seeds do very"
            " well, and a few never find the best policy. A trap that is rarer than one in the number of"
            " seeds is easily missed, so use more seeds or a larger c if one stuck run would be costly."
        ),
    )

    @claim.evidence()
    def recommended_setting(study: Study) -> Iterator[Finding]:
        survey, trials, *measured = (
            description.described(study, name).query("t == episodes") for name in EXPERIMENTS
        )
        groups = [rows[rows["replicate"] >= choosing] for rows in measured]
        chosen, alone = (rows[rows["agents"] == rows["agents"].max()] for rows in groups)
        yield from _advice(study, chosen, max_syncs)
        yield from _cooperation(study, chosen, alone)
        yield from _warnings(chosen, survey, trials)
        yield _summary(study, chosen, alone)
        yield from description.notices(sweeps["survey"])
        yield from map(description.totals, (trials, survey))
        yield _against_scale(survey, chosen)
        if chosen["agents"].max() > 1:
            yield _against_syncs(trials, chosen, alone)
            yield _against_agents(*groups)

    return claim


def _advice(study: Study, chosen: pd.DataFrame, max_syncs: int | None) -> Iterator[str]:
    first, learned = chosen.iloc[0], description.has_learned(chosen)
    advice = f"use {_setting(chosen)} for M = {first['agents']:,} and T = {first['episodes']:,}."
    yield {
        "yes": f"U{advice[1:]}",
        "no": f"The best setting found has not learned, and more episodes may help. Until then, {advice}",
    }.get(learned, f"U{advice[1:]} Take care: it has learned only {learned}.")
    yield (
        f"On {len(chosen)} other seeds its group regret is {_mean(study, chosen)}, and"
        f" {_number(chosen['regret'].max())} in the worst seed, with {_number(chosen['syncs'].mean())} syncs."
        f" A random policy loses {_number(first['random_regret'])}."
    )
    if max_syncs:
        over = (chosen["syncs"] > max_syncs).sum()
        kept = f"{over} of these seeds exceed" if over else "Every seed keeps"
        yield f"{kept} the budget of {max_syncs:,} syncs; the most is {chosen['syncs'].max():,}."


def _cooperation(study: Study, chosen: pd.DataFrame, alone: pd.DataFrame) -> Iterator[str]:
    if chosen["agents"].max() == 1:
        yield "One agent has nobody to sync with."
    elif math.isinf(chosen["threshold"].max()):
        yield "Cooperation gained nothing: no S that was tried and kept the budget did clearly better."
    elif chosen["regret"].mean() > 0:
        _, low, high = _envelope(study, alone, chosen).height(0, over=1)
        gain = _with_interval(alone["regret"].mean() / chosen["regret"].mean(), low, high)
        doubt = "" if low > 1 else " That is no clear gain from cooperation."
        yield f"Agents that never sync lose {gain} times as much, at their own best c.{doubt}"


def _warnings(chosen: pd.DataFrame, survey: pd.DataFrame, trials: pd.DataFrame) -> Iterator[str]:
    scale, tried = chosen["bonus_scale"].max(), pd.concat([survey, trials])
    ends = (
        tried[tried["bonus_scale"] < scale]
        .groupby(["bonus_scale", "threshold"])["regret"]
        .agg(["min", "max"])
    )
    if len(traps := ends[ends["max"] > TRAP * ends["min"]]):
        trap: Any = traps["max"].idxmax()
        low, high = map(_number, traps.loc[trap])
        yield f"Smaller c is a trap: at c = {trap[0]:g}, S = {trap[1]:g}, regret runs from {low} to {high}."
    if scale == survey["bonus_scale"].min():
        yield "This is the smallest c that was tried, so the bonus does little for this MDP."
    if scale < 1:
        yield "A tuned c is outside the theorems: their guarantees need the full bonus, and do not cover it."


def _summary(study: Study, chosen: pd.DataFrame, alone: pd.DataFrame) -> Table:
    rows: list[dict[str, Any]] = [
        {
            "Policy": f"{name}: {_setting(runs)}",
            "Regret [95%]": _mean(study, runs),
            "Worst seed": runs["regret"].max(),
            "Syncs": runs["syncs"].mean(),
            "Recent loss": f"{runs['recent'].mean():.1%}",
            "Learned": description.has_learned(runs),
        }
        for name, runs in (("Recommended", chosen), ("Never sync", alone))
    ]
    rows.append({"Policy": "Random", "Regret [95%]": chosen["random_regret"].mean(), "Recent loss": "100%"})
    caption = (
        f"Group regret on {len(chosen)} seeds that had no say in the choice. The recent loss is the regret"
        " in the last half of the episodes, as a share of the random policy's."
    )
    return Table(caption=caption, rows=rows)


def _against_scale(survey: pd.DataFrame, chosen: pd.DataFrame) -> Chart:
    lines = [
        _line("never sync" if threshold == math.inf else f"S = {threshold:g}", runs, "bonus_scale")
        for threshold, runs in survey.groupby("threshold")
    ]
    lines += [_random(survey, "bonus_scale"), _line("recommended", chosen, "bonus_scale", "marks")]
    return _chart("c", "bonus scale c", "Regret against c in the survey", lines)


def _against_syncs(trials: pd.DataFrame, chosen: pd.DataFrame, alone: pd.DataFrame) -> Chart:
    trials = trials[trials["threshold"] < math.inf]
    trials = trials.assign(x=trials.groupby(["bonus_scale", "threshold"])["syncs"].transform("mean"))
    lines = [_line(f"c = {scale:g}", runs, "x") for scale, runs in trials.groupby("bonus_scale")]
    mark = _line("recommended", chosen.assign(x=chosen["syncs"].mean()), "x", "marks")
    ends = [min(trials["x"].min(), mark.points[0].x), trials["x"].max()]
    levels = {"random policy": chosen["random_regret"].mean(), "never sync": alone["regret"].mean()}
    lines += [Series.of(label, ends, [y, y], style="guide") for label, y in levels.items()]
    chart = _chart("syncs", "syncs", "Regret against syncs in the trials, as S varies", [*lines, mark])
    return chart.model_copy(update={"x_scale": "log" if ends[0] else "symlog"})


def _against_agents(chosen: pd.DataFrame, alone: pd.DataFrame) -> Chart:
    lines = [_line("recommended", chosen, "agents"), _line("never sync", alone, "agents")]
    subject = "Regret against M, with c and S held as they were chosen for the largest group"
    return _chart("M", "agents M", subject, [*lines, _random(chosen, "agents")])


def _chart(variable: str, x_label: str, subject: str, lines: list[Series]) -> Chart:
    return Chart(
        id=f"tuning-regret-in-{variable}",
        caption=f"{subject}. Bands reach from the best seed to the worst.",
        x_label=x_label,
        y_label="group regret",
        y_scale=description.scale_of(lines),
        series=lines,
    )


def _line(label: str, runs: pd.DataFrame, x: str, style: Style = "line") -> Series:
    regret = runs.groupby(x)["regret"].agg(["mean", "min", "max"]).clip(lower=0)
    return Series.of(label, regret.index, *regret.to_numpy().T, style=style)


def _random(runs: pd.DataFrame, x: str) -> Series:
    regret = runs.groupby(x)["random_regret"].mean()
    return Series.of("random policy", regret.index, regret, style="guide")


def _setting(runs: pd.DataFrame) -> str:
    return f"c = {runs['bonus_scale'].max():g}, S = {runs['threshold'].max():g}"


def _envelope(study: Study, *groups: pd.DataFrame) -> Any:
    """Its logarithms need positive regrets."""
    seeds = min(map(len, groups))
    regrets = np.column_stack([runs["regret"].iloc[:seeds] for runs in groups])
    return study.envelope(regrets.clip(1e-100)[..., None])


def _mean(study: Study, runs: pd.DataFrame) -> str:
    return _with_interval(runs["regret"].mean(), *_envelope(study, runs).height(0)[1:])


def _with_interval(value: float, low: float, high: float) -> str:
    return _number(value) + ("" if math.isnan(low) else f" [{_number(low)}, {_number(high)}]")


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
