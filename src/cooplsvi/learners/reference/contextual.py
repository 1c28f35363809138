"""Algorithm 3: Algorithm 1 with features φ̃(n, x, a), so that Q and V are functions of the agent n too."""

from cooplsvi.learners.reference.parallel import Agent, Transition
from cooplsvi.mdp.checks import Floats
from cooplsvi.mdp.contexts import MDPsByContext


class ContextAgent(Agent):
    """Its features are (M, X, A, d + k). A sample is regressed in the context of the agent that saw it."""

    def design(self, data: list[Transition]) -> Floats:
        return self.features[[s.agent for s in data], [s.state for s in data], [s.action for s in data]]

    def targets(self, data: list[Transition], values: Floats) -> Floats:
        return values[[s.agent for s in data], [s.next_state for s in data]] + [s.reward for s in data]

    def plan(self, beta: float) -> tuple[Floats, Floats, Floats]:
        """It plans for every context, and acts on its own."""
        weights, widths, q = super().plan(beta)
        return weights, widths[:, self.index], q[:, self.index]


class RepairedAgent(ContextAgent):
    """Our repair: every sample's next state is valued in this agent's context, and not in its sender's."""

    def targets(self, data: list[Transition], values: Floats) -> Floats:
        return values[self.index, [s.next_state for s in data]] + [s.reward for s in data]


def make_agents(model: MDPsByContext, agents: int, kind: type[ContextAgent] = ContextAgent) -> list[Agent]:
    features = model.combined[[agent % len(model.contexts) for agent in range(agents)]]
    return [kind(index, features, model.horizon) for index in range(agents)]
