"""The one loop that plays a policy on a network."""

from collections.abc import Iterator

from icn_agents.policy import Player
from icn_env import Network
from icn_env.core import USUAL_STRESS, checked_decision


def run_cycle(player: Player, network: Network) -> None:
    decision = player.policy.decide(network.sound())
    network.deliver(*checked_decision(decision, network.scenario, network.size))


def live(player: Player, network: Network, unscored: int, scored: int) -> Iterator[Network]:
    """Score the cycles that the policy lives through."""
    player.reset(network.size)
    for cycle in range(unscored + scored):
        run_cycle(player, network)
        player.observe(network.outcome)
        if cycle >= unscored:
            yield network


def branch(player: Player, network: Network, unscored: int, scored: int) -> Iterator[Network]:
    """Live through plain cycles, and score a stressed copy of each, which is then forgotten.

    Stress must not steer a policy's pilots or memory, or its weights would not undo it.
    """
    stressed = network.fork(USUAL_STRESS)
    stressed.channel.shared_stress = network.channel.shared_stress
    for _ in live(player, network, unscored - 1, scored):
        stressed.state.restore(network.state)
        run_cycle(player.understudy(), stressed)
        yield stressed
