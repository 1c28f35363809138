"""The search over small MDPs for a counterexample: propose, screen, shrink, and confirm on fresh seeds."""
