rule simulate:
    """One batch of seeded runs. Its name holds its runs and their code, so only missing batches match."""
    output:
        batches.batch_path(RESULTS, "{batch}"),
    log:
        RESULTS / "logs/simulate/{batch}.log",
    wildcard_constraints:
        batch="|".join(PLAN.pending) or "none",
    priority: 1
    conda:
        "../envs/cooplsvi.yaml"
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.pending[wildcards.batch].megabytes * attempt,
        runtime=lambda wildcards, attempt: PLAN.pending[wildcards.batch].minutes_to_request * attempt,
    params:
        step=steps.command("simulate", GRID),
    shell:
        "{params.step} {wildcards.batch} 2>&1 | tee {log:q}"


rule collect:
    """One table per experiment, and the provenance."""
    input:
        batches=PLAN.files,
    output:
        runs=[RESULTS / f"runs/{name}.parquet" for name in GRID.experiments],
        provenance=RESULTS / "provenance.json",
    log:
        RESULTS / "logs/collect.log",
    conda:
        "../envs/cooplsvi.yaml"
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: (10 + len(PLAN.files) // 100) * attempt,
    params:
        step=steps.command("collect", GRID),
        grid=GRID.digest,
        code=source_digest(["experiments/results.py"]),
    shell:
        "{params.step} 2>&1 | tee {log:q}"
