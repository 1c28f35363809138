# Every job runs in the Python that started Snakemake, so the rules need only a shell's tools.
channels: [conda-forge]
dependencies: [coreutils]
