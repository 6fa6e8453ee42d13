"""The commands that compare no policies: `rm-gym show`, `rm-gym list` and `rm-gym compile`.

The docstrings of the commands are their `--help`.
"""

from typing import Annotated

from typer import Option

from rm_gym.cli import common
from rm_gym.support.files import make_folder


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

    loaded_problem = rm_gym.load_problem(problem, encoding=encoding, decimal=decimal)
    scaled_problem = loaded_problem.scaled(scale)
    bounds = rm_gym.bounds(scaled_problem, episodes=episodes, seed=seed, exact=exact)
    summary = problem_summary(scaled_problem, bounds)
    if as_json:
        common.print_json(summary)
    else:
        print("\n\n".join(sheet.text() for sheet in problem_sheets(summary, exact)))


def list_names() -> None:
    """List the built-in problems, the policies and their options."""
    from rm_gym.report.overview import built_in_sheets

    print("\n\n".join(sheet.text() for sheet in built_in_sheets()))


def compile_kernels(
    problem: common.ProblemName = common.DEFAULT_PROBLEM,
    policies: common.PolicyNames = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
) -> None:
    """Compile now what a kind of problem needs, so that later runs start at once."""
    import rm_gym
    from rm_gym.compiling.cache import cache_folder
    from rm_gym.studies.warming import compile_for

    loaded_problem = rm_gym.load_problem(problem, encoding=encoding, decimal=decimal)
    folder = make_folder(cache_folder())  # This refuses a cache that cannot be written.
    compile_for(loaded_problem, policies or common.default_policies(problem))
    print(f"The kernels are in {folder}")
