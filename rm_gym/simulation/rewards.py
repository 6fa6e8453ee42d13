"""What a step of the env pays."""

from typing import NamedTuple, Protocol

from rm_gym.compiling import by_reference
from rm_gym.simulation.simulator import Simulator, decide


class Reward(Protocol):
    """The part that pays for a decision. It may look at the episode's future."""

    def follow(self, simulator: Simulator, lane: int) -> None:
        """Take up the lane's episode where it stands: at its start, or midway in a branch."""

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        """Decide the waiting request by calling `decide`, and return the reward."""


@by_reference
class RevenueReward(NamedTuple):
    """Pays the money that the seller takes from this decision until the next request."""

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        return decide(simulator, lane, accepted)
