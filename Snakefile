# The workflow is in workflow/Snakefile, where the Snakemake catalogue looks for it.
include: "workflow/Snakefile"


rule everything:
    """Snakemake takes no default target from an included file."""
    default_target: True
    input:
        rules.all.input,
