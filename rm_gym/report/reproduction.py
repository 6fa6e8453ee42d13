"""Section 5 of Reiman and Wang (2007): its figures, their data, and a page that compares them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from rm_gym.model.streams import check_seed
from rm_gym.report import paper_tables
from rm_gym.report.document import Picture, Section, picture, write_page
from rm_gym.report.experiments import Experiments, run_experiments
from rm_gym.report.figures import drawing, plain_ticks, save_for_print, styles
from rm_gym.report.scaling_figure import PANELS_SIZE, draw_panels, draw_regret, legend_below
from rm_gym.results.result import EPISODE_COLUMNS, episode_rows
from rm_gym.results.statistics import estimate
from rm_gym.studies.scaling import Scaling
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import whole_number
from rm_gym.support.files import PathLike, check_writable, make_folder
from rm_gym.support.sheets import Sheet, write_csv
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.version import VERSION

_CHOICES = (
    "The paper leaves three things open. Where the fluid LP has several optima, we take the one "
    "that uses the least capacity. We compute alpha from its definition, which gives 1, and not "
    "from the paper's shortcut, which gives 2. We solve FP as a linear program and round its "
    "limits to the nearest integer; that also takes it past k = 8, where the paper stops."
)


def reproduce(
    out: PathLike,
    episodes: int = 100,
    seed: int = 0,
    *,
    largest_scale: int = 4096,
    workers: int | None = None,
    progress: bool = False,
) -> Path:
    """Run the paper's experiments at k = 1, 2, 4, ..., and return the path of the page in `out`."""
    if progress:
        announce_compiling()
    limits.EPISODES.check(episodes := whole_number("episodes", episodes, least=2), "The run")
    largest_scale, seed = whole_number("largest_scale", largest_scale, 1, 4096), check_seed(seed)
    if workers is None:
        workers = min(os.cpu_count() or 1, 4)
    folder = make_folder(out)
    check_writable(page := folder / "index.html")
    experiments = run_experiments(episodes, seed, largest_scale, workers, progress)
    lead = (
        "Section 5 of M. I. Reiman and Q. Wang, An Asymptotically Optimal Policy for a "
        f"Quantity-Based Network Revenue Management Problem (2007), run again with {episodes:,} "
        f"episodes at each k and seed {seed}. Intervals and bands are 95%. The paper has 100 "
        "episodes, so its figures carry sampling error too."
    )
    write_page(page, "Reiman and Wang, reproduced", lead, _sections(experiments, folder), VERSION)
    write_csv(folder / "episodes.csv", ["experiment", "k", *EPISODE_COLUMNS], _rows(experiments))
    return page


def _sections(experiments: Experiments, folder: Path) -> list[Section]:
    paper = experiments.paper
    base = paper.results[1].revenue | experiments.variants.results[1].revenue
    headers = ["k", "paper", "resolve_time", "halfwidth"]
    write_csv(folder / "table-2.csv", headers, paper_tables.table_2_data(paper))
    return [
        Section(
            "The figures that the paper quotes",
            "The index is revenue as a share of the hindsight optimum. Tests are paired.",
            [
                _kept(paper_tables.quoted_figures(experiments), folder / "quoted.csv"),
                _kept(paper_tables.paired_tests(experiments), folder / "t-tests.csv"),
            ],
        ),
        Section("Table 2", "T²'s mean time of re-solving.", [paper_tables.table_2(paper)]),
        Section(
            "Figures 1 to 5",
            "The paper's revenue loss is our regret. Each figure is also beside this page as PNG "
            "and PDF, with its data as CSV.",
            pictures=[
                _panels(paper, ["t2", "lp"], folder, 1),
                _paths(base, [("t2", "lp")], folder, 2),
                _paths(base, [("t2", "fp")], folder, 3),
                _paths(base, [("relaxed-t2", "fp"), ("oa", "fp")], folder, 4),
                _panels(paper, ["oa", "fp"], folder, 5),
            ],
        ),
        Section(
            "Two experiments that the paper argues but does not run",
            "Theorem 3.1 says that no fixed booking limit brings regret / √k to 0 on one resource "
            "with two classes, unless the high class arrives without variation. The paper also "
            "proves T²'s guarantee for renewal demand, but simulates only Poisson.",
            pictures=[
                _pair(experiments.theorem, folder / "theorem-3.1", "Theorem 3.1, on two-class."),
                _pair(experiments.renewal, folder / "renewal", "reiman-wang with gamma gaps."),
            ],
        ),
        Section(
            "Growth of regret",
            "The exponent is the slope of log regret on log k. At 0.5, regret / √k stays level. "
            "The paper expects that of LP and FP. It finds that regret / √k falls for T² and, up "
            "to k = 8, for OA; compare OA's at the last k.",
            [_kept(paper_tables.growth(experiments), folder / "growth.csv")],
        ),
        Section("Where we had to choose", _CHOICES),
    ]


def _kept(sheet: Sheet, path: Path) -> Sheet:
    write_csv(path, sheet.headers, sheet.rows)
    return sheet


def _rows(experiments: Experiments) -> Iterator[tuple[object, ...]]:
    for name, study in experiments.by_name().items():
        for k, result in study.results.items():
            yield from ((name, k, *row) for row in episode_rows(result))


def _write_regrets(stem: Path, studies: Mapping[str, Scaling], policies: Sequence[str]) -> None:
    rows = [
        (name, policy, k, regret.mean, regret.halfwidth, regret.mean / k, regret.mean / k**0.5)
        for name, study in studies.items()
        for policy in policies
        for k, regret in zip(study.scales, study.regret(policy), strict=True)
    ]
    headers = ["experiment", "policy", "k", "regret", "halfwidth", "over_k", "over_sqrt_k"]
    write_csv(f"{stem}.csv", headers, rows)


def _panels(paper: Scaling, policies: list[str], folder: Path, number: int) -> Picture:
    stem = folder / f"figure-{number}"
    _write_regrets(stem, {"reiman-wang": paper}, policies)
    with drawing(*PANELS_SIZE) as figure:
        draw_panels(figure, paper, policies)
        save_for_print(figure, stem)
        return picture(figure, f"Figure {number}. Regret of {' and '.join(policies)} against k.")


def _pair(studies: Mapping[str, Scaling], stem: Path, caption: str) -> Picture:
    policies = next(iter(studies.values())).policies
    _write_regrets(stem, studies, policies)
    with drawing(*PANELS_SIZE) as figure:
        for letter, axes, name in zip("ab", figure.subplots(1, 2), studies, strict=True):
            draw_regret(axes, studies[name], policies, 0.5, logarithmic=False)
            axes.set_title(f"({letter}) {name[0].upper()}{name[1:]}")
        legend_below(figure, axes, policies)
        save_for_print(figure, stem)
        return picture(figure, caption)


def _paths(
    revenues: Mapping[str, Floats], pairs: list[tuple[str, str]], folder: Path, number: int
) -> Picture:
    """Revenue in each episode, sorted by the first policy's."""
    stem, rows = folder / f"figure-{number}", []
    ranks = np.arange(1, len(revenues["t2"]) + 1)
    with drawing(5.0 * len(pairs), 3.4) as figure:
        panels = figure.subplots(1, len(pairs), squeeze=False, sharey=True)[0]
        for letter, axes, (first, second) in zip("ab", panels, pairs, strict=False):
            order, looks = np.argsort(revenues[first], kind="stable"), styles([first, second])
            for name, line in ((first, "-"), (second, "")):
                revenue = revenues[name][order]
                axes.plot(ranks, revenue, linestyle=line, markersize=3, label=name, **looks[name])
                axes.axhspan(
                    *estimate(revenue).interval, color=looks[name]["color"], alpha=0.2, lw=0
                )
                rows += [(letter, name, *row) for row in zip(ranks, order, revenue, strict=True)]
            axes.set(xlabel=f"Episode, in order of revenue under {first}", ylabel="Revenue")
            axes.set_title(f"({letter}) " * (len(pairs) > 1) + "Bands: 95% interval of each mean")
            plain_ticks(axes.yaxis)
            axes.legend(loc="upper left", ncols=2)
        save_for_print(figure, stem)
        write_csv(f"{stem}.csv", ["panel", "policy", "rank", "episode", "revenue"], rows)
        compared = "; ".join(" and ".join(pair) for pair in pairs)
        return picture(figure, f"Figure {number}. Revenue in each episode at k = 1: {compared}.")
