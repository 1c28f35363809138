from numpy.random import Generator

from cooplsvi.mdp.contexts import ContextualMDP
from cooplsvi.mdp.files import load_contextual_mdp


def contextual_file(rng: Generator, file: str) -> ContextualMDP:
    """Your own `ContextualMDP`, from a file that `save_mdp` wrote."""
    return load_contextual_mdp(file)
