from typing import Any

from numpy.random import Generator

from cooplsvi.errors import UserError
from cooplsvi.mdp.family import FileHorizon
from cooplsvi.mdp.files import load_multiagent_mdp
from cooplsvi.mdp.multiagent import MultiAgentMDP
from cooplsvi.readers.options import as_key, from_keys, taking_options


@taking_options(as_key)
def joint_file(
    rng: Generator, agents: int, file: str, horizon: FileHorizon = None, **keys: Any
) -> MultiAgentMDP:
    """Your own MDP with vector rewards, one entry per agent."""
    mdp = load_multiagent_mdp(file, horizon, **from_keys(keys))
    if mdp.agents != agents:
        raise UserError(f"agents is {agents}, but {file} has rewards for {mdp.agents}")
    return mdp
