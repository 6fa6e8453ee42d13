"""Networks on "portable" observations, played on the compiled path. `general` is one."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.learned.network_agent import TrainedAgent, shipped_agent
from rm_gym.compiling import vectorised
from rm_gym.compiling.bits import signed
from rm_gym.kinds import kind_of
from rm_gym.kinds.shared.features import FEATURES, Describer
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Ints, Singles, frozen

_FITS = FEATURES.index("fits")


class Perceptron(NamedTuple):
    widths: Ints  # [layer + 1]
    weights: Singles  # each layer's biases, then its weights input by input
    is_relu: bool
    values: Singles  # [layer + 1, unit] work space


class Learned(NamedTuple):
    describer: Describer
    network: Perceptron

    def start(self) -> None:
        self.describer.restart()

    def accept(self, request: Request, ledger: Ledger) -> bool:
        features = self.network.values[0][: self.network.widths[0]]
        self.describer.describe(ledger.books, signed(0), features)
        return bool(features[_FITS] > 0.0) and _prefers_accepting(self.network)


@vectorised
def _prefers_accepting(network: Perceptron) -> bool:
    widths, at, last = network.widths, 0, len(network.widths) - 1
    for layer in range(last):
        width = widths[layer + 1]
        out = network.values[layer + 1][:width]
        copy_into(out, network.weights[at : at + width])
        for value in network.values[layer][: widths[layer]]:
            at += width
            if layer > 0:
                value = max(value, np.float32(0.0)) if network.is_relu else np.tanh(value)
            weights = network.weights[at : at + width]
            for unit in range(len(out)):
                out[unit] += value * weights[unit]
        at += width
    return bool(network.values[last, 1] > network.values[last, 0])


def compiled_agent(
    agent: TrainedAgent,
    problem: Problem,
    forecast: Problem,
    describer: Describer | None = None,
) -> CompiledPolicy:
    """A `describer` from an earlier agent saves building its tables again."""
    widths = np.array([agent.layers[0][0].shape[1], *(len(biases) for _, biases in agent.layers)])
    blocks = [np.vstack([biases, weights.T]).ravel() for weights, biases in agent.layers]
    values = np.zeros((len(widths), widths.max()), np.float32)
    network = Perceptron(
        frozen(widths),
        frozen(np.concatenate(blocks, dtype=np.float32)),
        agent.activation == "relu",
        values,
    )
    describer = describer or kind_of(problem, forecast).new_describer(agent.observation)
    note = (
        ""
        if len(describer.tables.values)
        else "It plays without value tables, which do not suit the problem's size or uses."
    )
    return CompiledPolicy(Learned(describer, network), note=note)


def general(problem: Problem) -> TrainedAgent:
    """The agent that ships with rm-gym for any network, trained on random ones."""
    return shipped_agent("general-v2")


def general_v1(problem: Problem) -> TrainedAgent:
    """The first general, which knows neither holding nor steep penalties."""
    return shipped_agent("general-v1")
