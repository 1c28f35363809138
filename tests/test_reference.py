"""The published results, and `cooplsvi verify`."""

import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cooplsvi import UserError
from cooplsvi.analysis.fits import Interval, failure_rate
from cooplsvi.analysis.verdicts import judge_exponent, judge_rate
from cooplsvi.analysis.verification import compare_verdicts
from cooplsvi.cli import app
from cooplsvi.config.loading import load_config
from cooplsvi.paths import REFERENCE, ROOT

CHECK = "theorem-1-regret-in-T-bandit-family"
RATE = "lemma-6-optimism"


@pytest.fixture
def verify(tmp_path):
    def verify(edit):
        edit(pd.read_csv(REFERENCE / "verdicts.csv", index_col="check")).to_csv(tmp_path / "verdicts.csv")
        return CliRunner().invoke(app, ["verify", str(tmp_path)])

    return verify


def shifted(by, check=CHECK):
    def edit(table):
        table.loc[check, ["estimate", "ci_low", "ci_high"]] += by
        return table

    return edit


def judged(verdict, check=CHECK):
    return lambda table: table.assign(verdict=table["verdict"].mask(table.index == check, verdict))


def failing(failures, runs):
    def edit(table):
        rate = failure_rate(failures, runs)
        table.loc[RATE, ["failure_rate", "failure_rate_low", "failure_rate_high"]] = list(rate)
        return judged(judge_rate(rate, 0.05), RATE)(table)

    return edit


def test_one_failure_that_leaves_a_rate_undecided_is_put_down_to_chance(verify):
    assert verify(failing(1, 80)).exit_code == 0


def test_an_inequalitys_largest_ratio_may_change_with_the_seed(verify):
    assert verify(shifted(0.2, "lemma-1-bound")).exit_code == 0


@pytest.mark.parametrize(
    ("edit", "check"),
    [
        (shifted(0.15), CHECK),  # after a search, whose misses widen the interval
        (shifted(0.03, "lemma-1-syncs-in-T"), "lemma-1-syncs-in-T"),
        (lambda table: table.drop(CHECK), CHECK),
        (judged("holds"), CHECK),
        (judged("inconclusive"), CHECK),
        (judged("violated", "audit-parallel-replay"), "audit-parallel-replay"),
        (judged("holds", "bug-data-leaks"), "bug-data-leaks"),
        (failing(0, 8), RATE),
        (failing(12, 80), RATE),
    ],
)
def test_each_difference_is_named(verify, edit, check):
    done = verify(edit)
    assert done.exit_code == 1
    assert [line.partition(":")[0] for line in done.output.splitlines()[:-1]] == [check]


def test_honest_reruns_are_accepted_99_times_in_100(tmp_path):
    """Pairs of studies with 100 fits of 8 seeds each, and true exponents around the tolerance's edges."""
    rng, truths = np.random.default_rng(0), np.linspace(0.35, 0.65, 100)
    table = (
        pd.read_csv(REFERENCE / "verdicts.csv")
        .query("check == @CHECK")
        .iloc[[0] * 100]
        .assign(check=range(100))
    )

    def study(name):
        slopes = truths + rng.normal(0, 0.1, (8, 100))
        mean, margin = slopes.mean(axis=0), 2.365 * slopes.std(axis=0, ddof=1) / np.sqrt(8)
        rule = [
            judge_exponent(Interval(m, m - e, m + e), 0.5, 0.1)[0] for m, e in zip(mean, margin, strict=True)
        ]
        table.assign(estimate=mean, ci_low=mean - margin, ci_high=mean + margin, verdict=rule).to_csv(
            tmp_path / name
        )
        return tmp_path / name

    assert sum(bool(compare_verdicts(study("a"), study("b"))[1]) for _ in range(300)) <= 3


def test_every_control_is_rejected_and_every_fitted_claim_has_one():
    table = pd.read_csv(REFERENCE / "verdicts.csv").query("role != 'counterexample'")
    assert set(table.query("role == 'control'")["verdict"]) == {"violated"}
    fits = table.dropna(subset="variable").groupby(["statement", "variable"])["role"].agg(set)
    assert [subject for subject, roles in fits.items() if "control" not in roles] == []


def test_a_missing_table_is_an_error(tmp_path):
    with pytest.raises(UserError, match=r"verdicts.csv: No such file"):
        compare_verdicts(tmp_path, REFERENCE)


def test_the_reference_is_small_and_comes_from_the_default_grid():
    assert sum(file.stat().st_size for file in REFERENCE.iterdir()) < 8e6
    assert load_config([REFERENCE / "config.yaml"]).as_yaml() == load_config().as_yaml()


def test_the_docs_show_the_reference():
    page = (ROOT / "docs/results.md").read_text()
    table = page.partition("<!-- generated: answers -->")[2].partition("<!-- end -->")[0].replace("−", "-")
    shown = np.array(re.findall(r"(\S+) \[(\S+),\s(\S+)\] \|", table), float)
    stored = pd.read_csv(REFERENCE / "answers.csv")[["estimate", "ci_low", "ci_high"]].to_numpy()
    assert all(np.abs(shown - row).max(axis=1).min() < 6e-4 for row in stored)
    assert len(shown) == len(stored)
