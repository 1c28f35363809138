"""Curves and totals for an experiment that predicts nothing, such as a user's own MDP."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Chart, Finding, Scale, Series, Table
from cooplsvi.analysis.guards import resolution
from cooplsvi.analysis.study import Study, varying_keys
from cooplsvi.experiments import instances
from cooplsvi.experiments.experiment import Sweep
from cooplsvi.experiments.random_policy import random_regret_until
from cooplsvi.experiments.runs import Run
from cooplsvi.experiments.stages import Stages
from cooplsvi.mdp.checks import TOLERANCE

MAX_CURVES, MAX_ROWS = 8, 60
LEARNED = 0.1
LEARNED_MEANS = (
    f"A run has learned if, over the last half of its episodes, it loses at most {LEARNED:.0%} of what a"
    " uniformly random policy would."
)
SYMBOLS = {"agents": "M", "threshold": "S", "episodes": "T", "bonus_scale": "c", "horizon": "H"}


def described(study: Study, name: str) -> pd.DataFrame:
    """An experiment's rows with a `label` for each setting, beside the random policy.

    `random_regret` is what that policy would have lost by then. `recent` is the share of its loss that the
    learner had since the previous checkpoint. `resolution` is that of the bonus which was used.
    """
    groups, seeds = Stages(study.grid).measurements(name)
    runs = [Run(point, n, study.grid.seed) for point, *_ in groups for n in range(seeds)]
    table = study.table(name)
    by_id, times = {run.id: run for run in runs}, table.groupby("run")["t"]
    lost = times.transform(lambda t: random_regret_until(by_id[t.name], t.to_numpy()))
    totals = table[["regret", "t"]].assign(lost=lost)
    latest = totals - totals.groupby(table["run"]).shift(fill_value=0)
    # Where a random policy loses nothing, every policy is optimal.
    matters = latest["lost"] / latest["t"] > TOLERANCE * table["reward_scale"].abs()
    recent = (latest["regret"].clip(lower=0) / latest["lost"]).where(matters, 0)
    rows = study.measured(name).assign(random_regret=lost, recent=recent)
    keys = _keys(rows)
    rows = rows.assign(resolution=rows["resolution"] * rows["bonus_scale"], label=_labels(rows, keys))
    return rows.sort_values([*keys, "replicate", "t"])


def _keys(rows: pd.DataFrame) -> list[str]:
    """After a search, the points along T make up one curve."""
    if rows["searched"].all():
        return [key for key in varying_keys(rows) if key != "episodes"]
    return varying_keys(rows) + [rows["hardness_key"].iloc[0]] * (rows["hardness"].nunique() > 1)


def _labels(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    parts = [
        rows[key].map(
            lambda v, key=key: f"{SYMBOLS.get(key, key)} = {f'{v:.10g}' if isinstance(v, float) else v}"
        )
        for key in keys
    ]
    return pd.concat(parts, axis=1).agg(", ".join, axis=1) if parts else pd.Series("the runs", rows.index)


def has_learned(finals: pd.DataFrame) -> str:
    """Of one setting. The bonus's size cannot tell: with a small c it is gone, and a learner may be stuck."""
    learned, seeds = (finals["recent"] <= LEARNED).sum(), len(finals)
    return "yes" if learned == seeds else f"in {learned} of {seeds} seeds" if learned else "no"


def learning(finals: pd.DataFrame) -> str:
    answers = [has_learned(runs) for _, runs in finals.groupby("label")]
    always, never = answers.count("yes"), answers.count("no")
    text = f"{always} of {len(answers)} settings have learned in every seed"
    if some := len(answers) - always - never:
        text += f", and {some} in only some seeds"
    if always == len(answers):
        return f"{text}."
    hint = " `cooplsvi tune` looks for a bonus_scale that learns." * (set(finals["family"]) == {"file"})
    worst = finals.groupby("label")["recent"].mean().max()
    return f"{text}. The worst still loses {worst:.0%} of what a random policy would.{hint}"


def notices(sweep: Sweep) -> Iterator[Table]:
    """What the terminal said about the experiment's files."""
    readings = {str(point.arguments): point for point in sweep.points}.values()
    if said := dict.fromkeys(text for point in readings for text in instances.notices(point)):
        yield Table(caption="How the file was read.", rows=[{"Notice": text} for text in said])


def scale_of(lines: list[Series]) -> Scale:
    """A logarithm has no place for 0."""
    return "log" if all(point.y and point.low != 0 for line in lines for point in line.points) else "symlog"


def curves(rows: pd.DataFrame, name: str) -> Iterator[Finding]:
    labels = rows["label"].unique()
    shown = labels[np.unique(np.linspace(0, len(labels) - 1, MAX_CURVES).round().astype(int))]
    which = f", for {len(shown)} of the {len(labels)} settings" if len(shown) < len(labels) else ""
    for column, subject in {"regret": "Group regret", "syncs": "Syncs"}.items():
        lines = []
        for label in shown:
            own = rows[rows["label"] == label]
            means = own.groupby("t")[column].agg(["mean", "min", "max"]).clip(lower=0)
            means = means if own["replicate"].nunique() > 1 else means[["mean"]]
            lines.append(Series.of(label, means.index, *means.to_numpy().T))
        if column == "regret":
            lines += _random_lines(rows[rows["label"].isin(shown)])
        caption = f"{subject} against T, with the range over seeds{which}."
        yield Chart(
            id=f"{name}-{column}",
            caption=caption,
            x_label="episodes T",
            y_label=subject.lower(),
            y_scale=scale_of(lines),
            series=lines,
        )


def _random_lines(rows: pd.DataFrame) -> list[Series]:
    """One line, or the two outermost if the settings differ in M or in their MDP."""
    means = rows.groupby(["label", "t"])["random_regret"].mean().clip(lower=0).groupby("t")
    low, high = means.min(), means.max()
    lines = {"": high} if np.allclose(low, high, atol=0) else {", at most": high, ", at least": low}
    return [Series.of(f"random policy{end}", y.index, y, style="guide") for end, y in lines.items()]


def totals(finals: pd.DataFrame) -> Table:
    """The cooperation gain is the regret of the same agents without syncs, over this regret."""
    finals = finals.assign(peers=_labels(finals, [key for key in _keys(finals) if key != "threshold"]))
    alone = finals[np.isinf(finals["S"]) & ~finals["joint"]].groupby("peers")["regret"].mean()
    rows = []
    for label, runs in list(finals.groupby("label", sort=False))[:MAX_ROWS]:
        regret, baseline = runs["regret"].mean(), alone.get(runs["peers"].iloc[0])
        row = {"Setting": label, "Regret": regret, "Worst seed": runs["regret"].max()}
        row |= {"Learned": has_learned(runs), "Recent loss": f"{runs['recent'].mean():.1%}"}
        if len(alone):
            row["Cooperation gain"] = baseline / regret if baseline and regret > 1e-9 else None
        row |= {"Syncs": runs["syncs"].mean(), "Sent": runs["sent"].mean()}
        gap = runs["action_gap"].max()
        rows.append(row | {"Bonus over largest gap": resolution(runs).max() / gap if gap else None})
    caption = (
        "At the last episode. The recent loss is the regret in the last half of the episodes, as a share of a"
        " random policy's. The gain is regret without syncs over regret with them. While the last column"
        " exceeds 1, the bonus hides every gap between actions; a smaller value is no sign of learning."
    )
    return Table(
        caption=caption + (f" The first {MAX_ROWS} settings are shown." if len(rows) == MAX_ROWS else ""),
        rows=rows,
    )
