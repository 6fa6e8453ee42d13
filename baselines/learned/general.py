"""Networks on "portable" observations, played on the compiled path. `general` is one."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.learned.network_agent import TrainedAgent, shipped_agent
from rm_gym.lp.planner import restart_plan
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem, is_textbook
from rm_gym.simulation.policy import BookingLedger, CompiledPolicy, Ledger, Request
from rm_gym.simulation.portable import FEATURES, Portrayer, new_portrayer, portray
from rm_gym.support.arrays import Floats, Ints, Singles, frozen
from rm_gym.support.bits import signed
from rm_gym.support.jit import inline, kernel


class Perceptron(NamedTuple):
    widths: Ints  # [layer + 1]
    weights: Singles  # each layer's biases, then its weights input by input
    is_relu: bool
    values: Singles  # [layer + 1, unit] work space


class Learned(NamedTuple):
    portrayer: Portrayer
    network: Perceptron

    def start(self) -> None:
        restart_plan(self.portrayer.planner)

    def accept(self, request: Request, ledger: Ledger) -> bool:
        return _choose(self, request, ledger.remaining, ledger.sales, ledger.sales)


class LearnedOnBooks(NamedTuple):
    portrayer: Portrayer
    network: Perceptron

    def start(self) -> None:
        restart_plan(self.portrayer.planner)

    def accept(self, request: Request, ledger: BookingLedger) -> bool:
        return _choose(self, request, ledger.remaining, ledger.booked, ledger.requests)


_FITS = FEATURES.index("fits")


@inline
def _choose(
    rule: Learned | LearnedOnBooks,
    request: Request,
    remaining: Floats,
    booked: Floats,
    requests: Floats,
) -> bool:
    features, j = rule.network.values[0][: rule.network.widths[0]], signed(request.customer_class)
    portray(rule.portrayer, request.time, j, request.price, remaining, booked, requests, features)
    return bool(features[_FITS] > 0.0) and _prefers_accepting(rule.network)


@kernel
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
    agent: TrainedAgent, problem: Problem, forecast: Problem, portrayer: Portrayer | None = None
) -> CompiledPolicy:
    """A `portrayer` from an earlier agent saves building its tables again."""
    widths = np.array([len(FEATURES), *(len(biases) for _, biases in agent.layers)])
    blocks = [np.vstack([biases, weights.T]).ravel() for weights, biases in agent.layers]
    values = np.zeros((len(widths), widths.max()), np.float32)
    network = Perceptron(
        frozen(widths),
        frozen(np.concatenate(blocks, dtype=np.float32)),
        agent.activation == "relu",
        values,
    )
    portrayer = portrayer or new_portrayer(problem, forecast)
    on_books = not (is_textbook(problem) and is_textbook(forecast))
    note = (
        ""
        if len(portrayer.tables.values)
        else "It plays without value tables, which do not suit the problem's size or uses."
    )
    return CompiledPolicy(
        (LearnedOnBooks if on_books else Learned)(portrayer, network), note=note, on_books=on_books
    )


def general(problem: Problem) -> TrainedAgent:
    """The agent that ships with rm-gym for any network, trained on random ones."""
    return shipped_agent("general")
