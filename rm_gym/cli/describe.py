"""`rm-gym show` and `rm-gym list`."""

from typing import Annotated

from typer import Option

from rm_gym.cli import common


def show(
    problem: common.ProblemName = common.DEFAULT_PROBLEM,
    scale: common.Scale = 1,
    exact: common.Exact = False,
    episodes: Annotated[int | None, Option(help="Sampled for the hindsight bound.")] = None,
    seed: common.Seed = 0,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    as_json: common.AsJson = False,
) -> None:
    """Show a network, its fluid solution, bid prices and bounds."""
    import rm_gym
    from rm_gym.report.overview import problem_sheets, problem_summary

    network = rm_gym.load_problem(problem, encoding=encoding, decimal=decimal).scaled(scale)
    bounds = rm_gym.bounds(network, episodes=episodes, seed=seed, exact=exact)
    summary = problem_summary(network, bounds)
    if as_json:
        common.print_json(summary)
    else:
        print("\n\n".join(sheet.text() for sheet in problem_sheets(summary)))


def list_names() -> None:
    """List the built-in problems, the policies and their options."""
    from rm_gym.report.overview import catalogue

    print("\n\n".join(sheet.text() for sheet in catalogue()))
