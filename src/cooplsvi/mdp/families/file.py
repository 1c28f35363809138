from typing import Any

from numpy.random import Generator

from cooplsvi.mdp.family import FileHorizon
from cooplsvi.mdp.files import load_mdp
from cooplsvi.mdp.linear import LinearMDP
from cooplsvi.readers.options import as_key, from_keys, taking_options


@taking_options(as_key)
def file(rng: Generator, file: str, horizon: FileHorizon = None, **keys: Any) -> LinearMDP:
    """Your own MDP, from a path relative to the working folder."""
    return load_mdp(file, horizon, **from_keys(keys))
