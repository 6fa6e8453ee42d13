"""A backtest's conclusion in words: what the best policy gains over first come, first served.

A policy that earns 1,140 an episode, where first come, first served earns 1,000, "would have earned
14% more". If the 95% interval of that gain includes zero, we add that it could be chance.
"""

from typing import NamedTuple

from rm_gym.results.statistics import Comparison
from rm_gym.support.sheets import decimals_for, with_halfwidth

_LEAST_SHARE_WITHOUT_DECIMAL = (
    0.095  # A gain that rounds to 10% or more is shown without a decimal.
)


class Gain(NamedTuple):
    """The best policy of a backtest, beside first come, first served."""

    best: str  # the best policy's name
    fcfs: str  # the name under which first come, first served was played
    difference: Comparison  # the best policy's revenue per episode, less that of fcfs
    fcfs_revenue: float  # the mean revenue of fcfs per episode
    episodes: int  # how many episodes were played

    def headline(self, assumed_capacity: str) -> str:
        """Return the gain as a share, in a sentence that begins with the capacity assumed."""
        mean = self.difference.mean
        share = abs(mean) / self.fcfs_revenue
        opening = f"{assumed_capacity}, {self.best} would have earned"
        if not share:
            return f"{opening} the same as first come, first served."
        decimals = 0 if share >= _LEAST_SHARE_WITHOUT_DECIMAL else 1
        direction = "more" if mean > 0 else "less"
        sentence = f"{opening} {share:.{decimals}%} {direction} than first come, first served."
        if self.difference.halfwidth < abs(mean):
            return sentence
        return f"{sentence} That could be chance."

    def in_money(self) -> str:
        """Return the gain over all episodes, with its interval, in a sentence."""
        mean = self.difference.mean
        total_gain = abs(mean) * self.episodes
        total_halfwidth = self.difference.halfwidth * self.episodes
        decimals = decimals_for(self.fcfs_revenue * self.episodes)
        amount = with_halfwidth(total_gain, total_halfwidth, decimals)
        direction = "more" if mean >= 0 else "less"
        share = f", or {abs(mean) / self.fcfs_revenue:.1%}" if self.fcfs_revenue > 0 else ""
        return (
            f"In all, {self.best} would have earned {amount} {direction} than {self.fcfs}{share}."
        )
