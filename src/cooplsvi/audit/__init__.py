"""Checks of the proofs' steps along real runs. They read a learner's trace, so they cannot change a run."""
