# Tests the theorems of Dubey & Pentland (2021): config, search, runs, verdicts, report.
from cooplsvi.pipeline.workflow_spec import Agenda
from cooplsvi.errors import speaking_to_user

# There is no `configfile:`, because --configfile would be merged into it and could remove no claim.
with speaking_to_user():
    if workflow.is_main_process:
        from cooplsvi.pipeline.scheduler import Planner

        AGENDA = Planner(workflow)
    else:  # a cluster job, whose config is the agenda that the planner stored
        AGENDA = Agenda(**config)
RESULTS = Path(AGENDA.folder)


report: "report/captions/workflow.rst"


include: "workflow/rules/simulate.smk"
include: "workflow/rules/analyse.smk"
include: "workflow/rules/report.smk"


rule all:
    """Every output, so that one that is missing is built again."""
    default_target: True
    input:
        rules.collect.input,
        rules.collect.output,
        expand(rules.judge.output, source=AGENDA.sources),
        rules.tabulate.output,
        rules.publish.output,


onstart:
    with speaking_to_user():
        AGENDA.begin()


onsuccess:
    with speaking_to_user():
        AGENDA.announce()


onerror:
    with speaking_to_user():
        AGENDA.announce_failure()
