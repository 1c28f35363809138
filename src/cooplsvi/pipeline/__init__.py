"""What the Snakefile asks for: which jobs there are, which outputs are current, and what each job does."""
