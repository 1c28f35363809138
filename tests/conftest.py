import os
import subprocess
import sys

import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, settings

from cooplsvi.config.loading import load_config
from cooplsvi.experiments import execution, results
from cooplsvi.experiments.stages import Stages
from cooplsvi.paths import ROOT
from cooplsvi.pipeline import steps

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def snakemake():
    """Runs the workflow in a folder, and returns its output."""

    def run(folder, *options, cores=2, fails=False, env=None, snakefile=ROOT / "Snakefile"):
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "--snakefile",
            snakefile,
            "--cores",
            str(cores),
            *options,
        ]
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout

    return run


@pytest.fixture(scope="session")
def smoke(tmp_path_factory, snakemake):
    """The smoke grid's results. Tests that use it share the `smoke` group, so that it runs once."""
    folder = tmp_path_factory.mktemp("smoke")
    output = snakemake(folder, "--configfile", ROOT / "config" / "smoke.yaml")
    (folder / "output.txt").write_text(output)
    return folder / "results" / "smoke"


@pytest.fixture
def tables():
    """Action 1 in state 0 pays nothing, and leads to state 1, which pays 1 for good: V*₁ = H − 1 = 2."""
    transitions = np.array([[[1.0, 0], [0, 1]], [[0, 1], [0, 1]]])
    rewards = np.array([[0.25, 0], [1, 1]])
    return {
        "transitions": np.array([transitions] * 3),
        "rewards": np.array([rewards] * 3),
        "start": np.array([1.0, 0]),
    }


@pytest.fixture
def run_grid(tmp_path, monkeypatch):
    """Runs a config's steps up to the tables in this process. Returns the config."""
    monkeypatch.chdir(tmp_path)

    def run(values, until="tabulate"):
        (tmp_path / "grid.yaml").write_text(values if isinstance(values, str) else yaml.safe_dump(values))
        stages = Stages((config := load_config([tmp_path / "grid.yaml"])).grid)
        for stage in "scouts", "fixed", "worst":
            if stage == "worst" and stages.searched:
                stages.choose(stages.choices_file)
            for path, batch in stages.plan(stage).pending.items():
                execution.compute(batch.work, path)
        results.collect(stages)
        if until == "tabulate":
            for source in config.sources:
                steps.judge(config, source)
            steps.tabulate(config)
        return config

    return run
