"""What is about this paper: one module per result. `analysis/claim.py` has a claim's contract."""
