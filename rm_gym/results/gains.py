"""A backtest's conclusion in words: what the best policy gains over first come, first served.

A policy that earns 1,140 an episode, where first come, first served earns 1,000, "would have earned
14% more". If the 95% interval of that gain includes zero, we add that it could be chance.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rm_gym.results.statistics import Comparison
from rm_gym.support.sheets import decimals_for, with_halfwidth

_LEAST_SHARE_WITHOUT_DECIMAL = 0.095  # A share that rounds to 10% or more has no decimal.
_LEAST_LOSS_NAMED = 0.0005  # A smaller share would be shown as 0.0%.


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
        direction = "more" if mean > 0 else "less"
        sentence = f"{opening} {_percentage(share)} {direction} than first come, first served."
        if self.difference.halfwidth < abs(mean):
            return sentence
        return f"{sentence} That could be chance."

    def losses_of_others(self, mean_revenues: Mapping[str, float]) -> str:
        """Name the policies, other than the best, that earned less than fcfs; or return ""."""
        losses = {
            name: 1 - revenue / self.fcfs_revenue
            for name, revenue in mean_revenues.items()
            if name != self.best
        }
        losers = [name for name in losses if losses[name] >= _LEAST_LOSS_NAMED]
        if not losers:
            return ""
        losers.sort(key=lambda name: -losses[name])
        worst, *others = losers
        sentence = f"{worst} would have earned {_percentage(losses[worst])} less than {self.fcfs}"
        for name in others:
            sentence += f", and {name} {_percentage(losses[name])} less"
        return f"{sentence}."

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


def _percentage(share: float) -> str:
    decimals = 0 if share >= _LEAST_SHARE_WITHOUT_DECIMAL else 1
    return f"{share:.{decimals}%}"
