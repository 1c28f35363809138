"""Plain NumPy learners to read beside the pseudocode. They store every transition, so a run costs O(T²)."""
