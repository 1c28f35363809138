"""One module per result of the paper. `registry.py` states what a module has to provide."""
