"""`reproduce`: section 5 of Reiman and Wang (2007) run again, on a page beside the paper's numbers.

This file has the page's text. `experiments.py` runs the simulations, and `paper_tables.py` and
`paper_figures.py` present them.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from rm_gym.model.streams import check_seed
from rm_gym.problems.loading import check_episodes
from rm_gym.report import paper_tables
from rm_gym.report.document import Section, write_page
from rm_gym.report.experiments import Experiments, run_experiments
from rm_gym.report.paper_figures import regret_figure, revenue_figure, two_studies_figure
from rm_gym.results.result import EPISODE_COLUMNS, episode_rows
from rm_gym.studies.scaling import Scaling
from rm_gym.support.errors import whole_number
from rm_gym.support.files import PathLike, check_writable, make_folder
from rm_gym.support.sheets import write_csv
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.version import VERSION

_PAPERS_LARGEST_SCALE = 4096
_MOST_DEFAULT_WORKERS = 4
_OUR_CHOICES = (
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
    largest_scale: int = _PAPERS_LARGEST_SCALE,
    workers: int | None = None,
    progress: bool = False,
) -> Path:
    """Run the experiments of Reiman and Wang (2007) again, and set our numbers beside theirs.

    The experiments are those of the paper's section 5, at the scales k = 1, 2, 4 and so on. Two
    more test what the paper proves but does not simulate: Theorem 3.1, and renewal demand.

    Args:
        out: The folder to write to, which is made if need be. It gets the page `index.html`, each
            figure as PNG and PDF, and all data as CSV. Files of those names are replaced.
        episodes: The number of episodes at each k, at least 2. The paper has 100.
        seed: Fixes the requests and the policies' coin flips.
        largest_scale: The k at which to stop, from 1 to the paper's 4,096.
        workers: The number of local cores to use; by default all, up to 4. The results do not
            depend on it.
        progress: Whether to show progress on stderr.

    Returns:
        The path of the page.

    Raises:
        InputError: If a number is out of range, or the folder cannot be written.

    Example:
        >>> import tempfile
        >>> import rm_gym
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = rm_gym.reproduce(folder, episodes=5, largest_scale=2)
        ...     print(page.name, page.with_name("figure-1.pdf").exists())
        index.html True
    """
    if progress:
        announce_compiling()
    episodes = check_episodes(episodes, least=2)
    largest_scale = whole_number(
        "largest_scale", largest_scale, least=1, most=_PAPERS_LARGEST_SCALE
    )
    seed = check_seed(seed)
    if workers is None:
        workers = min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)
    folder = make_folder(out)
    page = folder / "index.html"
    check_writable(page)

    experiments = run_experiments(episodes, seed, largest_scale, workers, progress)
    lead = (
        "Section 5 of M. I. Reiman and Q. Wang, An Asymptotically Optimal Policy for a "
        f"Quantity-Based Network Revenue Management Problem (2007), run again with {episodes:,} "
        f"episodes at each k and seed {seed}. Intervals and bands are 95%. The paper has 100 "
        "episodes, so its figures carry sampling error too."
    )
    # Each section also writes its own data and figures to the folder.
    sections = [
        _quoted_section(experiments, folder),
        _table_2_section(experiments.paper, folder),
        _figures_section(experiments, folder),
        _extra_experiments_section(experiments, folder),
        _growth_section(experiments, folder),
        Section("Where we had to choose", _OUR_CHOICES),
    ]
    write_page(page, "Reiman and Wang, reproduced", lead, sections, VERSION)
    headers = ["experiment", "k", *EPISODE_COLUMNS]
    write_csv(folder / "episodes.csv", headers, _all_episode_rows(experiments))
    return page


def _quoted_section(experiments: Experiments, folder: Path) -> Section:
    numbers = paper_tables.quoted_numbers(experiments)
    write_csv(folder / "quoted.csv", numbers.headers, numbers.rows)
    tests = paper_tables.paired_tests(experiments)
    write_csv(folder / "t-tests.csv", tests.headers, tests.rows)
    return Section(
        "The figures that the paper quotes",
        "The index is revenue as a share of the hindsight optimum. Tests are paired.",
        sheets=[numbers, tests],
    )


def _table_2_section(paper: Scaling, folder: Path) -> Section:
    headers = ["k", "paper", "resolve_time", "halfwidth"]
    write_csv(folder / "table-2.csv", headers, paper_tables.table_2_data(paper))
    return Section("Table 2", "T²'s mean time of re-solving.", sheets=[paper_tables.table_2(paper)])


def _figures_section(experiments: Experiments, folder: Path) -> Section:
    paper = experiments.paper
    revenues_at_k_1 = paper.results[1].revenue | experiments.variants.results[1].revenue
    return Section(
        "Figures 1 to 5",
        "The paper's revenue loss is our regret. Each figure is also beside this page as PNG "
        "and PDF, with its data as CSV.",
        pictures=[
            regret_figure(paper, ["t2", "lp"], folder, number=1),
            revenue_figure(revenues_at_k_1, [("t2", "lp")], folder, number=2),
            revenue_figure(revenues_at_k_1, [("t2", "fp")], folder, number=3),
            revenue_figure(revenues_at_k_1, [("relaxed-t2", "fp"), ("oa", "fp")], folder, number=4),
            regret_figure(paper, ["oa", "fp"], folder, number=5),
        ],
    )


def _extra_experiments_section(experiments: Experiments, folder: Path) -> Section:
    theorem = two_studies_figure(
        experiments.theorem, folder / "theorem-3.1", caption="Theorem 3.1, on two-class."
    )
    renewal = two_studies_figure(
        experiments.renewal, folder / "renewal", caption="reiman-wang with gamma gaps."
    )
    return Section(
        "Two experiments that the paper argues but does not run",
        "Theorem 3.1 says that no fixed booking limit brings regret / √k to 0 on one resource "
        "with two classes, unless the high class arrives without variation. The paper also "
        "proves T²'s guarantee for renewal demand, but simulates only Poisson.",
        pictures=[theorem, renewal],
    )


def _growth_section(experiments: Experiments, folder: Path) -> Section:
    growth = paper_tables.regret_growth(experiments)
    write_csv(folder / "growth.csv", growth.headers, growth.rows)
    return Section(
        "Growth of regret",
        "The exponent is the slope of log regret on log k. At 0.5, regret / √k stays level. "
        "The paper expects that of LP and FP. It finds that regret / √k falls for T² and, up "
        "to k = 8, for OA; compare OA's at the last k.",
        sheets=[growth],
    )


def _all_episode_rows(experiments: Experiments) -> Iterator[tuple[object, ...]]:
    """Yield a row for each experiment, k, policy and episode."""
    for name, study in experiments.by_name().items():
        for k, result in study.results.items():
            for row in episode_rows(result):
                yield (name, k, *row)
