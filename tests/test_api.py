"""The public functions and the commands built on them."""

import io
import json
import math
import os
import pty
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import cooplsvi
from cooplsvi import LinearMDP, MultiAgentMDP, UserError
from cooplsvi.paths import ROOT
from cooplsvi.pipeline.launch import resolved

pytestmark = pytest.mark.filterwarnings("ignore::cooplsvi.errors.Notice")


def command(*words, cwd=None):
    return subprocess.run(
        [sys.executable, "-m", "cooplsvi", *map(str, words)], cwd=cwd, capture_output=True, text=True
    )


@pytest.fixture(params=["simulate", "learn_pareto"])
def run(request, tables):
    if request.param == "simulate":
        return cooplsvi.simulate(LinearMDP.from_tables(**tables), agents=3, episodes=4000, threshold=1)
    rivals = MultiAgentMDP.from_tables([[[[1], [1]]]], [[[[1, 0, 0], [0, 1, 1]]]], start=[1])
    return cooplsvi.learn_pareto(rivals, episodes=4000)


def test_a_run_prints_its_table(run):
    frame, lines = run.to_frame(), str(run).splitlines()
    assert list(frame.index) == list(run.episodes)
    assert {"regret", "syncs"} < set(frame)
    assert all(list(frame[name]) == list(getattr(run, name)) for name in frame)
    assert lines[0].endswith("with M = 3 and T = 4,000")
    table = io.StringIO("\n".join(lines[-len(frame) - 1 :]))
    printed = pd.read_csv(table, sep=r"\s+", thousands=",", index_col=0)
    pd.testing.assert_frame_equal(printed, frame, check_exact=False, atol=1e-4 * run.regret[-1], rtol=0)


def test_runs_are_plotted_together_and_a_zero_stays_visible(run, tables, tmp_path):
    figure = run.plot(tmp_path / "run.png", label="first")
    assert [axes.get_yscale() for axes in figure.axes] == ["log", "log"]
    alone = cooplsvi.simulate(LinearMDP.from_tables(**tables), agents=3, episodes=100, threshold=math.inf)
    assert alone.plot(label="alone", onto=figure) is figure
    for axes, name in zip(figure.axes, ("regret", "syncs"), strict=True):
        for line, own in zip(axes.lines, (run, alone), strict=True):
            np.testing.assert_array_equal(line.get_data(), [own.episodes, getattr(own, name)])
    assert figure.axes[1].get_ylim()[0] <= 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    plt.close(figure)
    with pytest.raises(UserError, match="onto must be the figure"):
        run.plot(onto=alone)


def test_baselines(tables):
    mdp = LinearMDP.from_tables(**tables)
    always, never = (
        cooplsvi.simulate(mdp, agents=np.int64(8), episodes=5000, threshold=s) for s in (0, math.inf)
    )
    assert list(always.syncs) == list(always.episodes)
    assert (always.sent[-1], never.sent[-1], never.syncs[-1]) == (8 * 5000 * 3, 0, 0)
    assert 0 < always.regret[-1] < never.regret[-1] / 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": 0}, "agents is 0"),
        ({"episodes": 2.5}, "episodes is 2.5"),
        ({"threshold": math.nan}, "threshold is nan"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_arguments_are_named(tables, arguments, message):
    with pytest.raises(UserError, match=message):
        cooplsvi.simulate(
            LinearMDP.from_tables(**tables), **{"agents": 1, "episodes": 1, "threshold": 1} | arguments
        )


def test_learned_policies_follow_the_weights_and_miss_an_unsupported_point():
    mdp = MultiAgentMDP.from_tables(np.ones((1, 1, 3, 1)), [[[[1, 0], [0, 1], [0.2, 0.2]]]], [1])
    run = cooplsvi.learn_pareto(mdp, episodes=100_000, threshold=1.2)
    assert [run.policy([w, 1 - w]).item() for w in (0, 0.3, 0.7, 1)] == [1, 1, 0, 0]
    np.testing.assert_allclose(run.values([0.9, 0.1]), [1, 0])
    with pytest.raises(UserError, match="weights sums to 2"):
        run.policy([1, 1])


def test_simulate_prints_what_the_api_returns(tables, tmp_path):
    np.savez(tmp_path / "a b.npz", **tables, transition_axes="HXAX", reward_axes="HXA")
    done = command(
        "simulate",
        tmp_path / "a b.npz",
        "--agents",
        3,
        "--episodes",
        "1e3",
        "--threshold",
        2,
        "--seed",
        4,
        "--json",
    )
    expected = cooplsvi.simulate(
        LinearMDP.from_tables(**tables), agents=3, episodes=1000, threshold=2, seed=4
    )
    printed = json.loads(done.stdout)
    assert (printed["optimal_value"], printed["regret"], printed["syncs"]) == (
        2,
        expected.regret[-1],
        expected.syncs[-1],
    )
    assert (printed["kernel_seconds"] > 0, done.stderr) == (True, "")


def bandit(rewards, **options):
    return LinearMDP.from_tables(np.ones((1, len(rewards), 1)), [rewards], horizon=1, **options)


def test_the_learned_policy_is_optimal_and_allowed(tables):
    run = cooplsvi.simulate(
        LinearMDP.from_tables(**tables), agents=3, episodes=5000, threshold=2, bonus_scale=0.1
    )
    assert (run.policy.shape, list(run.policy[:, 0, 0])) == ((3, 3, 2), [1, 1, 1])
    np.testing.assert_allclose(run.policy_value, 2)
    run = cooplsvi.simulate(bandit([-np.inf, -np.inf, -5, -7]), agents=8, episodes=1, threshold=1)
    assert set(run.policy.ravel()) <= {2, 3}


@pytest.mark.parametrize(("rewards", "costs", "value"), [([-30, 10, 0], False, 10), ([45, 5, 15], True, 5)])
def test_regret_is_in_the_users_units(rewards, costs, value):
    own, unit = (
        cooplsvi.simulate(mdp, agents=2, episodes=200, threshold=1)
        for mdp in (bandit(rewards, costs=costs), bandit([0, 1, 0.75]))
    )
    assert own.optimal_value == value
    np.testing.assert_allclose(own.regret, 40 * unit.regret)


def test_agents_with_different_ranges_share_one_scale():
    own, unit = (
        cooplsvi.simulate([bandit(first), bandit(second)], agents=2, episodes=200, threshold=1)
        for first, second in (([-4, 4], [12, 0]), ([0, 0.5], [1, 0.25]))
    )
    assert own.optimal_value == 8
    np.testing.assert_allclose(own.regret, 16 * unit.regret)


def test_pareto_values_are_in_the_users_units():
    own, unit = (
        cooplsvi.learn_pareto(MultiAgentMDP.from_tables(np.ones((1, 1, 2, 1)), [[r]], [1]), episodes=5000)
        for r in (8 * np.eye(2) - 3, np.eye(2))
    )
    np.testing.assert_allclose(own.values([1, 0]), [5, -3])
    np.testing.assert_allclose(own.regret, 8 * unit.regret)


def test_notices_go_to_standard_error_and_the_policy_has_the_files_labels(tmp_path):
    (tmp_path / "list.csv").write_text(
        "state;action;next;Preis\nworn;run;worn;7\nnew;buy;new;2\nnew;run;new;3"
    )
    words = "simulate list.csv --agents 1 --episodes 1e4 --threshold 1 --horizon 1 --json --start new"
    done = command(*words.split(), "--names", "costs=Preis", cwd=tmp_path)
    printed = json.loads(done.stdout)
    assert (printed["optimal_value"], printed["policy_value"]) == (2, 2)
    assert (printed["states"], printed["policy"]) == (["worn", "new"], [["run", "buy"]])
    assert {line[:18] for line in done.stderr.splitlines()} == {"notice: list.csv: "}


def test_convert_passes_options_and_keeps_the_environments_units(tmp_path):
    words = "convert CliffWalkingSlippery-v1 cliff.npz --horizon 20 --option is_slippery=false"
    assert "optimal value -13.0000" in command(*words.split(), cwd=tmp_path).stdout
    assert cooplsvi.load_mdp(tmp_path / "cliff.npz").optimal_value() == pytest.approx(-13)


def test_simulate_shows_progress_on_a_terminal(tables, tmp_path):
    np.savez(tmp_path / "mdp.npz", **tables)
    screen, terminal = pty.openpty()
    words = ["simulate", tmp_path / "mdp.npz", "--agents", "1", "--episodes", "1e5", "--threshold", "inf"]
    subprocess.run(
        [sys.executable, "-m", "cooplsvi", *words],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert b"Episodes" in os.read(screen, 4096)


def test_a_user_error_is_one_line(tmp_path):
    done = command("simulate", "absent.npz", "--agents", 1, "--episodes", 1, "--threshold", 1, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (2, "error: absent.npz: No such file or directory\n")


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_load_no_numerical_library(option):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cooplsvi", option], capture_output=True, text=True
    )
    assert "cooplsvi" in done.stdout
    assert not {"numpy", "numba", "snakemake"} & {
        line.split("|")[-1].strip() for line in done.stderr.splitlines()
    }


def test_init_overwrites_nothing_and_estimate_counts_its_runs(tmp_path):
    assert command("init", cwd=tmp_path).returncode == 0
    assert "exists already" in command("init", cwd=tmp_path).stderr
    assert "40 runs to compute; simulation jobs: 1" in command("estimate", "config.yaml", cwd=tmp_path).stdout


def test_run_finds_packaged_configs_and_profiles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = [
        "--configfile",
        str(ROOT / "config/smoke.yaml"),
        "--profile",
        str(ROOT / "workflow/profiles/slurm"),
        "-n",
    ]
    assert resolved(["--configfile=smoke", "--profile", "slurm", "-n"]) == expected
    assert resolved(["-n"]) == ["-n", "--cores", "all"]
