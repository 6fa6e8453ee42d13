"""The commands that run studies: `rm-gym benchmark`, `rm-gym scaling` and `rm-gym reproduce`.

The docstrings of the commands are their `--help`.
"""

from pathlib import Path
from typing import Annotated

from typer import Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import write_text
from rm_gym.support.terminal import stdout_to_stderr


def benchmark(
    policies: common.PolicyNames = None,
    suite: Annotated[
        list[str] | None,
        Option(
            help="classic-v1, large-v1 and bookings-v1 (the default), holding-v1 or unknown-v1. "
            "Repeatable."
        ),
    ] = None,
    episodes: Annotated[
        int | None, Option(help="For each problem, instead of the suite's.")
    ] = None,
    workers: common.Workers = common.CORES,
    scheduler: common.Scheduler = None,
    as_json: common.AsJson = False,
    out: common.ResultFile = None,
    markdown: Annotated[
        Path | None, Option(metavar="FILE.md", help="Write the tables as Markdown.")
    ] = None,
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write them as LaTeX.")] = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the scores: .png, .pdf or .svg.")
    ] = None,
    problem: Annotated[
        list[str] | None, Option(help="Makes a suite of your own. Repeatable.")
    ] = None,
    rival: Annotated[
        list[str] | None, Option(help="In place of the standard ones. Repeatable.")
    ] = None,
    floors: Annotated[bool, Option(help="Work out the least possible regret.")] = True,
) -> None:
    """Score policies against T² on fixed suites of problems."""
    import rm_gym

    if problem and suite:
        raise InputError("--problem makes a suite of your own; give it or --suite, not both.")
    common.check_outputs([out, markdown, latex, figure], inputs=problem or [])
    common.check_figure(figure)
    suites: dict[str, list[str]] | list[str] | None = None
    if problem:
        suites = {"own": problem}
    elif suite:
        suites = suite
    with stdout_to_stderr():  # A user's policy may print.
        result = rm_gym.benchmark(
            policies or (),
            suites,
            rivals=rival or None,
            floors=floors,
            episodes=episodes,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    common.print_result(result, as_json)
    if out:
        result.save(out)
    if markdown:
        write_text(markdown, result.to_markdown())
    if latex:
        write_text(latex, result.to_latex())
    if figure:
        rm_gym.plot_benchmark(result, figure)
    common.announce_written(out, markdown, latex, figure)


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

    scale_values = _parse_scales(scales)
    common.check_figure(figure)
    with stdout_to_stderr():  # A user's policy may print.
        study = rm_gym.scaling(
            rm_gym.load_problem(problem, encoding=encoding, decimal=decimal),
            policies or DEFAULT_POLICIES,
            scale_values,
            episodes,
            seed,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
    common.print_result(study, as_json)
    if figure:
        rm_gym.plot_scaling(study, figure)
        common.announce_written(figure)


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for figures, data and the page.")],
    episodes: Annotated[int, Option(help="At each k. The paper has 100.")] = 100,
    seed: common.Seed = 0,
    largest_scale: Annotated[int, Option(help="Stop at this k.")] = 4096,
    workers: common.Workers = common.CORES,
) -> None:
    """Reproduce section 5 of Reiman and Wang (2007)."""
    import rm_gym

    page = rm_gym.reproduce(
        out, episodes, seed, largest_scale=largest_scale, workers=workers, progress=True
    )
    print(page)


def _parse_scales(text: str) -> list[float]:
    """Read the value of --scales, such as "1,4,16"."""
    try:
        return [float(k) for k in text.split(",")]
    except ValueError:
        raise InputError(f"--scales is {shown(text)}; use numbers such as 1,4,16.") from None
