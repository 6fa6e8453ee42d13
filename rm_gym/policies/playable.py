"""Adapting each sort of object to one of the forms of policy that the simulator plays.

Those forms are together called playable:

- A `CompiledPolicy` is a named tuple that Numba has compiled, as every baseline is.
- A `Batched` policy maps the observations of many episodes to their actions in one call.
- A `Policy` is a Python object whose `accept` is asked about one request at a time.
- A `BookReader` is asked in the same way, but reads the state of the episode for itself.

Each function here also returns a note for the user, which is "" if there is nothing to say.
"""

from functools import partial
from typing import Any

from rm_gym.baselines.learned.general import new_compiled_agent
from rm_gym.baselines.learned.network_agent import TrainedAgent, agent_policy
from rm_gym.env.origin import names_digest
from rm_gym.model.grids import check_markov
from rm_gym.model.problem import Problem
from rm_gym.policies.live_models import model_policy
from rm_gym.policies.model_inputs import LiveModel, model_inputs
from rm_gym.policies.rule_players import PolicyTakingNow
from rm_gym.policies.runs import Runs
from rm_gym.policies.torch_modules import RestingPolicy, is_module, module_policy, resting
from rm_gym.simulation.asking import BookReader, accept_signature
from rm_gym.simulation.policy import PORTABLE, Batched, BatchPolicy, CompiledPolicy, Policy
from rm_gym.support.background import interruptibly
from rm_gym.support.errors import InputError, shown

Playable = CompiledPolicy | Batched | Policy | BookReader


def as_playable(policy: object, problem: Problem, forecast: Problem) -> tuple[Playable, str]:
    """Return what plays the policy on this problem, and a note on it.

    The order of the tests matters, since one object can pass several. A torch module, for example,
    is callable and may also have `accept`.
    """
    if isinstance(policy, Runs):
        raise InputError("Runs are several policies; give one of them here.")
    if isinstance(policy, CompiledPolicy):
        if policy.textbook_only:
            check_markov(problem, "It")
        return policy, policy.note
    if isinstance(policy, TrainedAgent):
        return _from_trained_agent(policy, problem, forecast)
    if isinstance(policy, BatchPolicy):
        if is_module(policy.act):
            return module_policy(policy.act, problem, policy.observation)
        return BatchPolicy(resting(policy.act), policy.observation), ""
    if hasattr(policy, "accept"):
        return _from_python_policy(policy, problem, forecast), ""
    if isinstance(policy, LiveModel):
        inputs = model_inputs(policy, problem)
        return model_policy(policy, inputs), inputs.note
    if is_module(policy):
        return module_policy(policy, problem)
    if callable(policy):
        return BatchPolicy(resting(policy)), ""
    raise InputError(
        f"{shown(policy)} is no policy. Give a name, an object with accept(), a Stable-Baselines3 "
        "model, or a function from a batch of observations to actions."
    )


def _from_trained_agent(
    agent: TrainedAgent, problem: Problem, forecast: Problem
) -> tuple[Playable, str]:
    """Return the agent compiled where that is possible, and else as a batch policy."""
    batched = agent_policy(agent, problem)  # This refuses an agent that does not fit the problem.
    if agent.observation in PORTABLE and agent.normalizer is None:
        compiled = interruptibly(partial(new_compiled_agent, agent, problem, forecast))
        return compiled, compiled.note
    trained_on = agent.training.get("problem", problem.name)
    if trained_on != problem.name:
        return batched, f"It was trained on {shown(trained_on)}."
    if agent.training.get("class_names") not in (None, names_digest(problem)):
        return batched, "It was trained on classes with other names."
    return batched, ""


def _from_python_policy(candidate: Any, problem: Problem, forecast: Problem) -> Playable:
    """Return an object with `accept`, wrapped if it is a torch module or asks for `now`."""
    policy: Policy = RestingPolicy(candidate) if is_module(candidate) else candidate
    further_arguments, _ = accept_signature(policy)
    if "now" in further_arguments:
        return PolicyTakingNow(policy, problem, forecast)
    return policy
