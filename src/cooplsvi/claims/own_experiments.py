"""A descriptive section for each experiment that no claim uses, such as a user's own MDP."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cooplsvi.analysis.findings import Chart, Check, Finding, Scale, Series, Table
from cooplsvi.claims.fitting.guards import burning_in
from cooplsvi.claims.fitting.prediction import slug
from cooplsvi.claims.proofs import inside_runs
from cooplsvi.claims.registry import Claim
from cooplsvi.claims.study import Study, varying_keys
from cooplsvi.experiments.settings import digest

MAX_CURVES, MAX_ROWS = 8, 60
SYMBOLS = {"agents": "M", "threshold": "S", "episodes": "T", "bonus_scale": "c", "horizon": "H"}


def describe(experiment: str) -> Claim:
    plain = slug(experiment).lower() == experiment and experiment.isascii()
    name = f"own-{experiment if plain else digest(experiment)[:8]}"
    claim = Claim(
        id=name,
        chapter="own",
        order=0,
        title=experiment,
        method=(
            "Regret is exact, and all values are means over the seeds. A run is in burn-in while its bonus,"
            " about 2β·√(d/samples), still exceeds the most that a wrong action can cost."
        ),
        limits=(
            "The theorems bound a worst case. On one MDP regret is linear during burn-in and flattens"
            " afterwards, so no slope here confirms or contradicts them."
        ),
    )

    @claim.evidence
    def evidence(study: Study) -> Iterator[Finding]:
        rows = study.table(experiment)
        rows = rows.assign(
            resolution=rows["resolution"] * rows["bonus_scale"],
            label=_labels(rows, varying_keys(rows)),
        )
        rows = rows.sort_values([*varying_keys(rows), "replicate", "t"])
        finals = rows[rows["t"] == rows["episodes"]]
        yield from _burn_in(finals, name)
        yield from _curves(rows, name)
        yield _totals(finals)
        yield from _audit(finals, name)

    return claim


def _labels(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    parts = [
        rows[key].map(
            lambda v, key=key: f"{SYMBOLS.get(key, key)} = {f'{v:.10g}' if isinstance(v, float) else v}"
        )
        for key in keys
    ]
    return pd.concat(parts, axis=1).agg(", ".join, axis=1) if parts else pd.Series("the runs", rows.index)


def _burn_in(finals: pd.DataFrame, name: str) -> Iterator[Finding]:
    early = burning_in(finals, ["label"])
    state = f"{early.sum()} of {len(early)} settings are still in burn-in at their last episode"
    reason = f"{state}, and one MDP says nothing about a worst case."
    statement = "theorem-4" if finals["joint"].all() else "theorem-1"
    yield Check(
        statement=statement,
        check=f"{name}-regret",
        quantity="regret",
        variable="T",
        predicted=0.5,
        title="regret in T",
        verdict="inconclusive",
        reason=reason,
    )
    yield f"{state}." + (
        " Deep in burn-in, regret is linear and sharing gains little. A smaller bonus_scale learns"
        " sooner, without the guarantee."
        if early.any()
        else ""
    )


def _curves(rows: pd.DataFrame, name: str) -> Iterator[Finding]:
    labels = rows["label"].unique()
    shown = labels[np.unique(np.linspace(0, len(labels) - 1, MAX_CURVES).round().astype(int))]
    which = f", for {len(shown)} of the {len(labels)} settings" if len(shown) < len(labels) else ""
    for column, subject in {"regret": "Group regret", "syncs": "Syncs"}.items():
        curves = []
        for label in shown:
            own = rows[rows["label"] == label]
            means = own.groupby("t")[column].agg(["mean", "min", "max"]).clip(lower=0)
            curves.append(curve := Series.of(label, means.index, *means.to_numpy().T))
            for point, early in zip(curve.points, burning_in(own, ["t"]), strict=True):
                point.fitted = not early or column == "syncs"
        caption = f"{subject} against T, with the range over seeds{which}."
        scale: Scale = "log" if all(point.low for curve in curves for point in curve.points) else "symlog"
        yield Chart(
            id=f"{name}-{column}",
            caption=caption,
            x_label="episodes T",
            y_label=subject.lower(),
            y_scale=scale,
            series=curves,
        )


def _totals(finals: pd.DataFrame) -> Table:
    """The cooperation gain is the regret of the same agents without syncs, over this regret."""
    finals = finals.assign(peers=_labels(finals, [key for key in varying_keys(finals) if key != "threshold"]))
    alone = finals[np.isinf(finals["S"]) & ~finals["joint"]].groupby("peers")["regret"].mean()
    rows = []
    for label, runs in list(finals.groupby("label", sort=False))[:MAX_ROWS]:
        regret, baseline = runs["regret"].mean(), alone.get(runs["peers"].iloc[0])
        row = {"Setting": label, "Regret": regret}
        if len(alone):
            row["Cooperation gain"] = baseline / regret if baseline and regret > 1e-9 else None
        row |= {"Syncs": runs["syncs"].mean(), "Sent": runs["sent"].mean()}
        gap = runs["action_gap"].max()
        rows.append(row | {"Bonus over largest gap": runs["resolution"].max() / gap if gap else None})
    caption = (
        "At the last episode. The gain is regret without syncs over regret with them. Burn-in lasts while the"
        " last column exceeds 1."
    )
    return Table(
        caption=caption + (f" The first {MAX_ROWS} settings are shown." if len(rows) == MAX_ROWS else ""),
        rows=rows,
    )


def _audit(finals: pd.DataFrame, name: str) -> Iterator[Finding]:
    """The lemmas speak only of the theorems' β and of agents in one MDP; other runs get the replay alone."""
    for joint, runs in finals[finals["audit"]].groupby("joint"):
        one_mdp = runs.query("xi == 0 and contexts == 'none'")
        covered = one_mdp.query("bonus_scale >= 1 and bonus_dimension == 0 and not printed_bonus")
        lemmas = (inside_runs.JOINT if joint else inside_runs.HOMOGENEOUS) if len(covered) else {}
        yield from inside_runs.audited(
            covered if len(covered) else runs, lemmas, 1 + joint, f"{name}-joint" if joint else name
        )
        if len(others := runs.drop(covered.index)):
            yield (
                f"Of {len(others)} audited runs outside the lemmas' conditions,"
                f" {(others['optimism'] > 1).sum()} lost optimism at some point."
            )
