"""`cooplsvi verify` on the search's checks, on shifted exponents and on older results."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from cooplsvi.analysis.verification import compare_verdicts
from cooplsvi.cli import app
from cooplsvi.paths import REFERENCE, ROOT


@pytest.mark.parametrize(
    ("role", "expected", "found", "agrees"),
    [
        ("control", "violated", "inconclusive", True),
        ("counterexample", "violated", None, True),
        ("claim", "violated", "holds", True),
        ("claim", "holds", "violated", False),
        ("claim", "holds", None, False),
    ],
)
def test_a_search_may_miss_but_a_new_counterexample_is_reported(role, expected, found, agrees, tmp_path):
    table = pd.read_csv(REFERENCE / "verdicts.csv").query("check == 'lemma-1-bound'")
    for name, verdict in ("reference", expected), ("results", found):
        search = table.assign(check="search-lemma-1", role=role, verdict=verdict)
        pd.concat([table, search] if verdict else [table]).to_csv(tmp_path / name)
    assert (not compare_verdicts(tmp_path / "results", tmp_path / "reference")[1]) == agrees


def test_a_shift_of_a_quarter_is_noticed_in_every_headline_exponent(tmp_path):
    table = pd.read_csv(REFERENCE / "verdicts.csv").dropna(subset=["headline", "ci_low"])
    table = table.query("role == 'claim'")
    moved = {column: table[column] - 0.25 for column in ("estimate", "ci_low", "ci_high")}
    table.to_csv(tmp_path / "reference")
    table.assign(**moved).to_csv(tmp_path / "results")
    compared, differences = compare_verdicts(tmp_path / "results", tmp_path / "reference")
    assert len(differences) == compared


@pytest.mark.parametrize("stored", ["results", "format2/results"])
def test_results_of_an_older_release_get_a_short_explanation(stored):
    done = CliRunner().invoke(app, ["verify", str(ROOT / "tests/released" / stored)])
    assert done.exit_code == 1
    assert "Only a run of the same grid" in done.output
    assert len(done.output.splitlines()) < 25
    assert stored != "results" or "come from version 0.1.0" in done.output
