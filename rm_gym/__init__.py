"""Train and compare admission-control policies for network revenue management.

Importing the package registers `rm_gym/NetworkRM-v0` with Gymnasium. The names below load on first
use, which keeps that import, and `rm-gym --help`, quick.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

import gymnasium

from rm_gym.support.errors import InputError, InputWarning, PolicyError
from rm_gym.support.sources import note_sources
from rm_gym.support.version import VERSION

# Inside a clone this folder hides the installed one, where `baselines` and `agents` are.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = VERSION
note_sources()

_HOMES = {
    "agents.training": ["Training", "train"],
    "baselines.learned.network_agent": ["TrainedAgent"],
    "env.single": ["NetworkRMEnv"],
    "env.vector": ["NetworkRMVectorEnv"],
    "backtesting.backtest": ["backtest"],
    "studies.benchmark": ["benchmark"],
    "studies.bounds": ["Bounds", "bounds", "solve_fluid"],
    "evaluation.evaluate": ["evaluate"],
    "results.result": ["Result"],
    "studies.scaling": ["Scaling", "scaling"],
    "studies.scores": ["Score"],
    "studies.standings": ["Benchmark"],
    "results.statistics": ["Comparison", "Estimate"],
    "lp.fluid": ["FluidSolution"],
    "model.cancellations": ["Cancellations"],
    "model.demand": ["Demand", "Periods", "Poisson", "Renewal", "TimeVarying", "Uncertain"],
    "model.holding": ["Holding"],
    "model.problem": ["Problem"],
    "policies.agent": ["Agent", "as_agent"],
    "policies.rules": ["Rule", "rule"],
    "policies.runs": ["Runs"],
    "policies.situation": ["Situation"],
    "policies.model_inputs": ["LiveModel"],
    "backtesting.fitting.fit": ["Fit", "fit"],
    "problems.fluid": ["Resolver"],
    "problems.loading": ["load_arrivals", "load_problem", "sample_arrivals", "save_problem"],
    "report.benchmark_figure": ["plot_benchmark"],
    "report.page": ["write_report"],
    "report.reproduction": ["reproduce"],
    "report.scaling_figure": ["plot_scaling"],
    "simulation.losses": ["Breakdown", "Causes"],
    "simulation.policy": ["BatchPolicy", "Policy"],
}

if TYPE_CHECKING:
    from rm_gym import generators
    from rm_gym.agents.training import Training as Training
    from rm_gym.agents.training import train as train
    from rm_gym.backtesting.backtest import backtest
    from rm_gym.backtesting.fitting.fit import Fit, fit
    from rm_gym.baselines.learned.network_agent import TrainedAgent
    from rm_gym.env.single import NetworkRMEnv
    from rm_gym.env.vector import NetworkRMVectorEnv
    from rm_gym.evaluation.evaluate import evaluate
    from rm_gym.lp.fluid import FluidSolution
    from rm_gym.model.cancellations import Cancellations
    from rm_gym.model.demand import Demand, Periods, Poisson, Renewal, TimeVarying, Uncertain
    from rm_gym.model.holding import Holding
    from rm_gym.model.problem import Problem
    from rm_gym.policies.agent import Agent, as_agent
    from rm_gym.policies.model_inputs import LiveModel
    from rm_gym.policies.rules import Rule, rule
    from rm_gym.policies.runs import Runs
    from rm_gym.policies.situation import Situation
    from rm_gym.problems.fluid import Resolver
    from rm_gym.problems.loading import load_arrivals, load_problem, sample_arrivals, save_problem
    from rm_gym.report.benchmark_figure import plot_benchmark
    from rm_gym.report.page import write_report
    from rm_gym.report.reproduction import reproduce
    from rm_gym.report.scaling_figure import plot_scaling
    from rm_gym.results.result import Result
    from rm_gym.results.statistics import Comparison, Estimate
    from rm_gym.simulation.losses import Breakdown, Causes
    from rm_gym.simulation.policy import BatchPolicy, Policy
    from rm_gym.studies.benchmark import benchmark
    from rm_gym.studies.bounds import Bounds, bounds, solve_fluid
    from rm_gym.studies.scaling import Scaling, scaling
    from rm_gym.studies.scores import Score
    from rm_gym.studies.standings import Benchmark
else:

    def __getattr__(name: str) -> object:
        if name == "generators":
            return importlib.import_module("rm_gym.generators")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"rm_gym.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'rm_gym' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


# `train` and `Training` are public too, but a star import must not need torch.
__all__ = [
    "Agent",
    "BatchPolicy",
    "Benchmark",
    "Bounds",
    "Breakdown",
    "Cancellations",
    "Causes",
    "Comparison",
    "Demand",
    "Estimate",
    "Fit",
    "FluidSolution",
    "Holding",
    "InputError",
    "InputWarning",
    "LiveModel",
    "NetworkRMEnv",
    "NetworkRMVectorEnv",
    "Periods",
    "Poisson",
    "Policy",
    "PolicyError",
    "Problem",
    "Renewal",
    "Resolver",
    "Result",
    "Rule",
    "Runs",
    "Scaling",
    "Score",
    "Situation",
    "TimeVarying",
    "TrainedAgent",
    "Uncertain",
    "as_agent",
    "backtest",
    "benchmark",
    "bounds",
    "evaluate",
    "fit",
    "generators",
    "load_arrivals",
    "load_problem",
    "plot_benchmark",
    "plot_scaling",
    "reproduce",
    "rule",
    "sample_arrivals",
    "save_problem",
    "scaling",
    "solve_fluid",
    "write_report",
]

# The env checks its own order of calls, and without wrappers `action_masks()` stays in reach.
gymnasium.register(
    "rm_gym/NetworkRM-v0",
    entry_point="rm_gym.env.single:NetworkRMEnv",
    vector_entry_point="rm_gym.env.vector:NetworkRMVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
