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
        step=steps.command("judge", GRID),
        rules=(GRID.seed, GRID.rules.model_dump()),
        code=source_digest(["analysis/*.py", "claims/**/*.py", "audit/*.py", "mdp/*.py", "learners/**/*.py"]),
    shell:
        "{params.step} {wildcards.source} 2>&1 | tee {log:q}"


rule tabulate:
    input:
        findings=expand(rules.judge.output, source=GRID.sources),
    output:
        verdicts=report(
            RESULTS / "verdicts.csv", caption="../../report/captions/verdicts.rst", category="Results"
        ),
        points=RESULTS / "points.csv",
    log:
        RESULTS / "logs/tabulate.log",
    localrule: True
    conda:
        "../envs/cooplsvi.yaml"
    params:
        step=steps.command("tabulate", GRID),
    shell:
        "{params.step} 2>&1 | tee {log:q}"
