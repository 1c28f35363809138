from cooplsvi.paths import source_digest


rule judge:
    """The claims that rest on the runs, or on one of the config's computations."""
    input:
        lambda wildcards: rules.collect.output if wildcards.source == "runs" else [],
    output:
        RESULTS / "findings/{source}.json",
    log:
        RESULTS / "logs/judge/{source}.log",
    conda:
        "../envs/cooplsvi.yaml"
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: 20 * attempt,
    params:
        rules=(GRID.seed, GRID.seeds, GRID.rules.model_dump()),
        code=source_digest(["analysis/*.py", "claims/*.py", "audit/*.py", "mdp/*.py", "learners/**/*.py"]),
    shell:
        "{PYTHON:q} -m cooplsvi.steps judge {RESULTS:q} {wildcards.source} 2>&1 | tee {log:q}"


rule tabulate:
    input:
        findings=expand(rules.judge.output, source=GRID.sources),
    output:
        verdicts=report(RESULTS / "verdicts.csv", caption="../../report/captions/verdicts.rst", category="Results"),
        points=RESULTS / "points.csv",
    log:
        RESULTS / "logs/tabulate.log",
    localrule: True
    conda:
        "../envs/cooplsvi.yaml"
    shell:
        "{PYTHON:q} -m cooplsvi.steps tabulate {RESULTS:q} 2>&1 | tee {log:q}"
