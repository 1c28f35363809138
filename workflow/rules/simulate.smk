from cooplsvi.paths import source_digest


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
    shell:
        "{PYTHON:q} -m cooplsvi.steps simulate {RESULTS:q} {wildcards.batch} 2>&1 | tee {log:q}"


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
        grid=GRID.digest,
        code=source_digest(["experiments/results.py"]),
    shell:
        "{PYTHON:q} -m cooplsvi.steps collect {RESULTS:q} 2>&1 | tee {log:q}"
