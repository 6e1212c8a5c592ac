"""The one loop that plays a policy on a network."""

from collections.abc import Iterator

from icn_agents.policy import Player
from icn_env.core import Simulator, checked_decision


def run_cycle(player: Player, network: Simulator) -> None:
    network.sound(network.rows)
    decision = player.policy.decide(network.estimates.copy())
    network.transmit(*checked_decision(decision, network.scenario, network.size))


def live(player: Player, network: Simulator, unscored: int, scored: int) -> Iterator[Simulator]:
    """Play an episode in every network, and pause after each scored cycle."""
    player.reset(network.size)
    for cycle in range(unscored + scored):
        run_cycle(player, network)
        player.observe(network.outcome)
        if cycle >= unscored:
            yield network
