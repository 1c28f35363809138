"""The lemmas and propositions, tested inside runs and on small instances."""
