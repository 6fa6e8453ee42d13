"""`rm-gym scaling` and `rm-gym reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.terminal import say, stdout_to_stderr


def scaling(
    problem: common.ProblemName = common.DEFAULT_PROBLEM,
    policies: common.PolicyNames = None,
    scales: Annotated[str, Option(help="The values of k.")] = "1,2,4,8,16,32,64",
    episodes: Annotated[int, Option(help="At each k.")] = 200,
    seed: common.Seed = 0,
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    as_json: common.AsJson = False,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Write a log-log figure: .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Measure how regret grows with the scale k."""
    import rm_gym
    from rm_gym.evaluation.evaluate import DEFAULT_POLICIES

    try:
        ks = [float(k) for k in scales.split(",")]
    except ValueError:
        raise InputError(f"--scales is {shown(scales)}; use numbers such as 1,4,16.") from None
    if figure:
        from rm_gym.report.figures import check_figure_path

        check_figure_path(figure)
    with stdout_to_stderr():  # A user's policy may print.
        study = rm_gym.scaling(
            rm_gym.load_problem(problem, encoding=encoding, decimal=decimal),
            policies or DEFAULT_POLICIES,
            ks,
            episodes,
            seed,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    if as_json:
        common.print_json(study.summary())
    else:
        print(study)
    if figure:
        rm_gym.plot_scaling(study, figure)
        say(f"Wrote {figure}")


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for figures, data and the page.")],
    episodes: Annotated[int, Option(help="At each k. The paper has 100.")] = 100,
    seed: common.Seed = 0,
    largest_scale: Annotated[int, Option(help="Stop at this k.")] = 4096,
    workers: Annotated[int | None, Option(help="Local cores; by default up to 4.")] = None,
) -> None:
    """Reproduce section 5 of Reiman and Wang (2007)."""
    import rm_gym

    print(
        rm_gym.reproduce(
            out, episodes, seed, largest_scale=largest_scale, workers=workers, progress=True
        )
    )
