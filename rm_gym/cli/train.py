"""`rm-gym train`."""

import ast
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.terminal import say

if TYPE_CHECKING:
    from rm_gym.agents.algorithms import AlgorithmName
    from rm_gym.agents.training import VectorObservationName
    from rm_gym.env.setup import RewardName


def train(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the run.")],
    problem: Annotated[
        list[str] | None,
        Argument(metavar="[PROBLEM]...", help="Built-in names or files, or any-network-v2."),
    ] = None,
    algorithm: Annotated[
        str | None, Option(help="ppo (default), maskable-ppo, a2c or dqn.")
    ] = None,
    steps: Annotated[int | None, Option(help="Env steps in all.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    scale: common.Scale = 1,
    observation: Annotated[
        str | None, Option(help="features (default), flat, portable or portable-v2.")
    ] = None,
    reward: Annotated[str | None, Option(help="regret (default), revenue or advantage.")] = None,
    num_envs: Annotated[int | None, Option(help="Envs stepped together.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Override a hyperparameter. Repeatable."),
    ] = None,
    arrivals: Annotated[Path | None, Option(metavar="LOG", help="Train on a request log.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last checkpoint.")] = False,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    start_from: Annotated[
        str | None, Option(metavar="AGENT", help="Fine-tune general, or an agent's folder.")
    ] = None,
) -> None:
    """Train an agent and compare it with T², LP and OA."""
    import rm_gym
    from rm_gym.problems.pools import FAMILIES

    names = problem or [common.DEFAULT_PROBLEM]
    loaded = (
        names
        if len(names) == 1 and names[0] in FAMILIES
        else [rm_gym.load_problem(name, encoding=encoding, decimal=decimal) for name in names]
    )
    network: Any = loaded[0] if len(loaded) == 1 else loaded
    try:
        training = rm_gym.train(
            network,
            out,
            algorithm=cast("AlgorithmName | None", algorithm),
            steps=steps,
            seed=seed,
            scale=scale,
            observation=cast("VectorObservationName | None", observation),
            reward=cast("RewardName | None", reward),
            num_envs=num_envs,
            hyperparameters=dict(map(_hyperparameter, settings or [])),
            arrivals=arrivals
            and rm_gym.load_arrivals(arrivals, network, encoding=encoding, decimal=decimal),
            resume=resume,
            progress=True,
            start_from=start_from,
        )
    except KeyboardInterrupt:
        say("Interrupted. Run the same command with --resume to go on from the last checkpoint.")
        raise
    print(training.result)
    say(f"The agent is in {out}; give that folder to rm-gym evaluate with -p.")


def _hyperparameter(setting: str) -> tuple[str, Any]:
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise InputError(f"--set is {shown(setting)}; write NAME=VALUE, such as ent_coef=0.01.")
    try:
        return name, ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (SyntaxError, ValueError):
        return name, text
