"""The smoke grid on a real cluster. Opt in with `pytest -m slurm --basetemp SHARED_FOLDER`."""

import os

import pandas as pd
import pytest

from cooplsvi import load_runs
from cooplsvi.paths import ROOT


@pytest.mark.slurm
@pytest.mark.parametrize(
    "profile", os.environ.get("COOPLSVI_PROFILES", "slurm-no-accounting generic").split()
)
def test_cluster_results_equal_local_ones(profile, smoke, snakemake, tmp_path):
    options = ["--configfile", ROOT / "config/smoke.yaml", "--profile", ROOT / "workflow/profiles" / profile]
    assert "has been submitted" in (output := snakemake(tmp_path, *options)) or "Submitted job" in output
    cluster = tmp_path / "results/smoke"
    for path in smoke.glob("runs/*.parquet"):
        pd.testing.assert_frame_equal(
            load_runs(cluster, path.stem), load_runs(smoke, path.stem), check_exact=True
        )
    assert (cluster / "verdicts.csv").read_text() == (smoke / "verdicts.csv").read_text()
