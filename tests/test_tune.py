"""`cooplsvi tune`: its rule for choosing, and the command from end to end."""

import math
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cooplsvi
from cooplsvi import UserError
from cooplsvi.config.loading import load_config
from cooplsvi.tuning import choice


def finals(*settings):
    """From (c, S, syncs, each seed's regret)."""
    rows = [(c, s, syncs, regret) for c, s, syncs, regrets in settings for regret in regrets]
    return pd.DataFrame(rows, columns=["bonus_scale", "threshold", "syncs", "regret"])


TRIALS = finals(
    (0.01, 1, 400, [20, 20, 9000]),
    (0.01, 10, 100, [20, 20, 20]),
    (0.01, 100, 30, [20, 20, 9000]),
    (0.1, 1, 400, [300] * 3),
    (0.1, 10, 100, [320] * 3),
    (0.1, 100, 30, [500] * 3),
)


@pytest.mark.parametrize(
    ("budget", "isolated", "chosen"),
    [
        (None, 2000, (0.1, 10)),
        (50, 2000, (0.1, 100)),
        (5, 2000, (0.2, math.inf)),
        (None, 325, (0.2, math.inf)),
    ],
)
def test_the_choice_avoids_a_trap_keeps_the_budget_and_saves_syncs(budget, isolated, chosen):
    alone = finals((0.1, math.inf, 0, [5000]), (0.2, math.inf, 0, [isolated]))
    assert choice.recommend(TRIALS, alone, budget) == chosen


def tune(folder, words):
    command = [sys.executable, "-m", "cooplsvi", "tune", "--cores", "1", *words.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("arms.npz", transitions=np.ones((1, 3, 1)), rewards=[[50, 10, 30]], start=[1])
    np.savez("flat.npz", transitions=np.ones((1, 3, 1)), rewards=[[1, 1, 1]], start=[1])
    return tmp_path


def test_tune_recommends_what_other_seeds_confirm(folder):
    done = tune(folder, "arms.npz --costs --horizon 2 --agents 3 --episodes 500 --max-syncs 25 --seeds 4")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("costs from 10 to 50 are rescaled") == 1
    page = (folder / "results/tune-arms/report.html").read_text()
    c, s = map(float, re.search(r"<h1>Use c = (\S+), S = (\S+) for M = 3 and T = 500", page).groups())
    assert "A random policy loses 60,000" in done.stdout  # 20 a step
    assert [text for text in ("outside the theorems", "are rescaled") if text not in page] == []
    assert page.count("<img") == 3
    assert not (folder / "results/tune-arms/earlier").exists()  # its own rounds are no other config

    survey, trials, measured = (
        cooplsvi.load_runs("results/tune-arms", name).query("t == 500 and agents == 3")
        for name in ("survey", "trials", "recommended")
    )
    fresh = measured[~measured["run"].isin([*survey["run"], *trials["run"]])]
    assert (len(fresh), *fresh[["bonus_scale", "threshold"]].iloc[0]) == (8, c, s)
    stated = re.search(r"On 8 other seeds its group regret is ([\d,.]+)", done.stdout)[1]
    assert float(stated.replace(",", "")) == pytest.approx(fresh["regret"].mean(), rel=0.01)
    assert fresh["regret"].mean() < survey.query("bonus_scale == 1")["regret"].min()
    assert fresh["syncs"].max() <= 25
    assert not measured["audit"].any()

    with pytest.raises(UserError, match="more than 4 seeds"):
        load_config([folder / "results/tune-arms/config.yaml"], {"experiments": {"alone": {"seeds": 4}}})


@pytest.mark.parametrize(
    ("words", "message"),
    [("flat.npz", "every policy is optimal"), ("arms.npz --max-syncs 0", "max_syncs is '0'")],
)
def test_tune_refuses_before_any_job(folder, words, message):
    done = tune(folder, f"{words} --horizon 1 --agents 2 --episodes 9")
    assert (done.returncode, message in done.stderr, (folder / "results").exists()) == (2, True, False)
