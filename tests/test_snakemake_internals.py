"""Snakemake still has each undocumented attribute that `pipeline/snakemake_internals.py` relies on."""

import json
import re
import tomllib

from cooplsvi.paths import PACKAGE, ROOT
from cooplsvi.pipeline.snakemake_internals import finds_profile

SNAKEFILE = """
import json
from cooplsvi.pipeline.snakemake_internals import Snakemake

SEEN = Snakemake(workflow)
FILES = [file.name for file in SEEN.config_files]
OVERRIDES = SEEN.overrides

onstart:
    assert workflow.execution_settings.no_hooks is False
    SEEN.hand_to_cluster_jobs(Path("handed.json"))

rule look:
    output: "seen.json"
    run:
        Path(output[0]).write_text(json.dumps([SEEN.is_scheduler, FILES, config]))

rule first:
    default_target: True
    input: "seen.json"
    output: touch("done")
    localrule: True
    params: seen=lambda _: json.dumps([SEEN.is_scheduler, SEEN.is_local(), FILES, OVERRIDES])
    shell: "echo {params.seen:q} > scheduler.json"
"""


def test_a_scheduler_and_its_cluster_job_see_what_we_assume(snakemake, tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "mine.yaml").write_text("seed: 1")
    (tmp_path / "handed.json").write_text('{"handed": true}')
    cluster = "--executor=cluster-generic", "--cluster-generic-submit-cmd=echo 1; sh", "--jobs=1"
    config = "--configfile", "mine.yaml", "--config", "name=2024.10"
    snakemake(tmp_path, *cluster, "--seconds-between-status-checks=1", *config, snakefile="Snakefile")
    assert json.loads((tmp_path / "scheduler.json").read_text()) == [
        True,
        False,
        ["mine.yaml"],
        {"name": "2024.10"},
    ]
    assert json.loads((tmp_path / "seen.json").read_text()) == [False, ["handed.json"], {"handed": True}]


def test_profiles_are_looked_up(tmp_path):
    assert not finds_profile(str(tmp_path))
    (tmp_path / "config.yaml").write_text("jobs: 1")
    assert finds_profile(str(tmp_path))


def test_no_other_module_reaches_into_snakemake_and_its_version_is_capped():
    reaching = re.compile(r"(?:from|import) snakemake\b|workflow\.(?!executor_settings)\w+_settings")
    files = [*PACKAGE.rglob("*.py"), *ROOT.glob("workflow/rules/*"), ROOT / "workflow/Snakefile"]
    assert [file.name for file in files if reaching.search(file.read_text())] == ["snakemake_internals.py"]
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert [line for line in required if line.startswith("snakemake") and "<" in line]
