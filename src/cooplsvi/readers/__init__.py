"""From a user's file, arrays or environment to checked `Tables`: all of the guessing, and nothing else.

`files.py` picks a file's reader. Readers of arrays end in `arrays.py`, and readers of lists in `moves.py`.
Both end in `normalising.py`. No reader knows a model: `mdp/` builds the models from the tables.
"""
