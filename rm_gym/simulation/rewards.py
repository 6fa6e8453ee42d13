"""What a step of the env pays.

The revenue reward is the same for every kind of problem, so it is here. The regret and advantage
rewards differ from kind to kind, and are in `rm_gym/kinds/`.
"""

from typing import NamedTuple, Protocol

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, decide


class Reward(Protocol):
    """The part that pays for a decision. A reward may look at the episode's future."""

    def follow(self, simulator: Simulator, lane: int) -> None:
        """Take up the lane's episode where it stands: at its start, or midway in a branch."""

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        """Decide the waiting request by calling `decide`, and return the reward."""


@by_reference
class RevenueReward(NamedTuple):
    """The reward that pays the money that the seller takes from a decision to the next request."""

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        return decide(simulator, lane, accepted)
