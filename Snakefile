# Tests the theorems of Dubey & Pentland (2021): config, runs, verdicts, report.
from cooplsvi import steps
from cooplsvi.errors import exiting_on_user_error
from cooplsvi.experiments import batches
from cooplsvi.experiments.config import load_config
from cooplsvi.paths import ROOT, source_digest

# There is no `configfile:`, because --configfile would be merged into it and could remove no experiment.
with exiting_on_user_error():
    GRID = load_config(workflow.config_settings.configfiles, workflow.config_settings.config)
    PLAN = batches.plan(GRID, GRID.folder)
RESULTS = GRID.folder


report: "report/captions/workflow.rst"


rule all:
    input:
        RESULTS / "report.html",


include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/report.smk"


onstart:
    with exiting_on_user_error():
        steps.prepare(GRID)


onsuccess:
    steps.announce(RESULTS)
