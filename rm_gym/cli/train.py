"""`rm-gym train`."""

import ast
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.terminal import say


def train(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the run.")],
    problem: Annotated[
        list[str] | None,
        Argument(
            metavar="[PROBLEM]...",
            help="Built-in names or files; any-network-v2; or your own family, as file.py:name.",
        ),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option(help="ppo (default), fast-ppo (needs no torch), maskable-ppo, a2c or dqn."),
    ] = None,
    steps: Annotated[int | None, Option(help="Env steps in all.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    scale: common.Scale = 1,
    observation: Annotated[
        str | None,
        Option(help="features (default for one problem), flat, portable or portable-v2."),
    ] = None,
    reward: Annotated[
        str | None,
        Option(help="regret (default), revenue, or advantage (default if holding or portable)."),
    ] = None,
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
    seeds: Annotated[
        int | None, Option(metavar="N", help="Train N runs, in DIR/seed-0 and so on.")
    ] = None,
    workers: Annotated[int, Option(help="With --seeds, how many runs train at once.")] = 1,
    forecast: common.Forecast = None,
) -> None:
    """Train an agent and compare it with T², LP, OA and the strongest rule."""
    import rm_gym

    if seeds is None and workers != 1:
        raise InputError(f"--workers is {workers}, but one run uses one core. Add --seeds N.")
    trained_on = _load_problems(problem or [common.DEFAULT_PROBLEM], encoding, decimal)
    recorded = None
    if arrivals is not None:
        if not isinstance(trained_on, rm_gym.Problem):
            raise InputError("--arrivals are one problem's requests; give one problem.")
        recorded = rm_gym.load_arrivals(arrivals, trained_on, encoding=encoding, decimal=decimal)
    expected = common.forecast_from(forecast, encoding, decimal)
    options: dict[str, Any] = {
        "algorithm": algorithm,
        "steps": steps,
        "seed": seed,
        "scale": scale,
        "observation": observation,
        "reward": reward,
        "num_envs": num_envs,
        "hyperparameters": dict(map(_hyperparameter, settings or [])),
        "arrivals": recorded,
        "resume": resume,
        "progress": True,
        "start_from": start_from,
        "forecast": expected,
    }
    try:
        if seeds is None:
            trainings = [rm_gym.train(trained_on, out, **options)]
        else:
            trainings = rm_gym.train_seeds(trained_on, out, seeds, workers, **options)
    except KeyboardInterrupt:
        say("Interrupted. Run the same command with --resume to go on from the last checkpoint.")
        raise
    if len(trainings) == 1:
        print(trainings[0])
        say(f"The agent is in {out}; give that folder to rm-gym evaluate with -p.")
        return
    from rm_gym.agents.comparison import comparison_text
    from rm_gym.agents.seeds import compare_runs
    from rm_gym.agents.training_problems import TrainingProblems

    problems = TrainingProblems(trained_on, scale, recorded, expected)
    print(comparison_text(compare_runs(trainings, problems)))
    say(f"The agents are in {out}; give that folder to rm-gym evaluate with -p for all of them.")


def _load_problems(names: list[str], encoding: str | None, decimal: str | None) -> Any:
    """Return the one problem, the list of problems or the family that the arguments name."""
    import rm_gym
    from rm_gym.policies.importing import import_object
    from rm_gym.problems.pools import FAMILIES

    if len(names) == 1 and names[0] in FAMILIES:
        return names[0]
    if len(names) == 1 and re.search(r"\.py:\w+$", names[0]):
        return import_object(names[0])
    problems = [rm_gym.load_problem(name, encoding=encoding, decimal=decimal) for name in names]
    return problems[0] if len(problems) == 1 else problems


def _hyperparameter(setting: str) -> tuple[str, Any]:
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise InputError(f"--set is {shown(setting)}; write NAME=VALUE, such as ent_coef=0.01.")
    try:
        return name, ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (SyntaxError, ValueError):
        return name, text
