rule publish:
    """The figures and the page."""
    input:
        findings=rules.tabulate.input.findings,
        tables=rules.tabulate.output,
        provenance=rules.collect.output.provenance,
    output:
        page=report(RESULTS / "report.html", caption="../../report/captions/report.rst", category="Results"),
        figures=report(
            directory(RESULTS / "figures"),
            patterns=["{figure}.svg"],
            caption="../../report/captions/figure.rst",
            category="Figures",
        ),
        stamp=AGENDA.stamp("publish"),
    log:
        RESULTS / "logs/publish.log",
    conda:
        "../envs/cooplsvi.yaml"
    threads: lambda wildcards: AGENDA.drawing_threads()
    resources:
        mem_mb=lambda wildcards, threads, attempt: 500 * (1 + threads) * attempt,
        runtime=lambda wildcards, attempt: 15 * attempt,
    params:
        step=AGENDA.command("publish"),
        recipe=AGENDA.recipes["publish"],
    shell:
        "{params.step} {threads} {params.recipe} 2>&1 | tee {log:q}"
