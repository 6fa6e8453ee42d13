"""Each figure that Reiman and Wang quote, beside ours."""

import numpy as np

from rm_gym.report.experiments import COUNTER, Experiments
from rm_gym.results.result import Result
from rm_gym.results.statistics import Estimate, estimate, paired_test
from rm_gym.studies.scaling import Scaling
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet, number, p_value, with_error

# From section 5 of the paper.
_INDEX = {"t2": 96.6, "lp": 94.2, COUNTER: 96.0, "fp": 96.3, "oa": 98.3}
_RESOLVE_TIMES = (0.12, 0.20, 0.29, 0.41, 0.53, 0.64, 0.73, 0.79, 0.86, 0.89, 0.93, 0.95, 0.96)
_TESTS = [
    ("t2", "lp", 1, "significant at 0.001"),
    ("t2", "fp", 1, "t = -0.19"),
    ("t2", "fp", 2, "t = -0.34"),
    ("t2", "fp", 4, "t = 1.47"),
    ("t2", "fp", 8, "t = 1.75"),
    ("oa", "fp", 1, "significant at 0.001"),
    ("relaxed-t2", "fp", 1, "visibly better"),
    (COUNTER, "t2", 1, "-0.6 points"),
    (COUNTER, "t2", 8, "almost identical"),
]


def _cell(value: Estimate, decimals: int, sign: str = "") -> str:
    return with_error(value.mean, value.halfwidth, decimals, sign)


def resolve_time(result: Result) -> Estimate:
    """The paper's tau, which is 1 in an episode without a re-solve."""
    return estimate(np.nan_to_num(result.first_resolve["t2"], nan=1.0))


def _index(experiments: Experiments, policy: str, k: int) -> Floats:
    return 100 * experiments.result_with(policy, k).index[policy]


def quoted_figures(experiments: Experiments) -> Sheet:
    rows = [
        [f"Index of {name}, %", number(quoted), _cell(estimate(_index(experiments, name, 1)), 2)]
        for name, quoted in _INDEX.items()
    ]
    for name, quoted in (("oa", "fewer"), ("relaxed-t2", "more")):
        resolves = experiments.result_with(name, 1).resolves[name]
        rows.append(
            [
                f"Re-solves of {name}",
                quoted,
                _cell(estimate(resolves.astype(float)), 1),
            ]
        )
    return Sheet(["at k = 1", "paper", "ours (95%)"], rows)


def paired_tests(experiments: Experiments) -> Sheet:
    rows = []
    for first, second, k, quoted in _TESTS:
        if k in experiments.paper.results:
            ours = paired_test(_index(experiments, first, k), _index(experiments, second, k))
            statistics = [_cell(ours, 2, "+"), number(ours.t_statistic, 2), p_value(ours.p_value)]
            rows.append([f"{first} less {second}", str(k), quoted, *statistics])
    note = (
        "Our p-values are two-sided. The paper calls its four values for T² and FP p-values; they "
        "lie outside [0, 1], so we read them as t statistics."
    )
    return Sheet(
        ["index, in points", "k", "paper", "ours (95%)", "t", "p-value"], rows, notes=[note]
    )


def table_2(paper: Scaling) -> Sheet:
    rows = [
        [str(k), number(quoted, 2), _cell(resolve_time(result), 3)]
        for (k, result), quoted in zip(paper.results.items(), _RESOLVE_TIMES, strict=False)
    ]
    return Sheet(["k", "paper", "ours (95%)"], rows)


def table_2_data(paper: Scaling) -> list[tuple[float, ...]]:
    times = map(resolve_time, paper.results.values())
    return [
        (k, quoted, ours.mean, ours.halfwidth)
        for k, quoted, ours in zip(paper.scales, _RESOLVE_TIMES, times, strict=False)
    ]


def growth(experiments: Experiments) -> Sheet:
    rows = []
    for name, study in experiments.by_name().items():
        for policy in study.policies:
            regrets = study.regret(policy, 0.5)
            ends = _cell(regrets[0], 0), _cell(regrets[-1], 0), f"{study.scales[-1]:g}"
            rows.append([name, policy, *ends, _cell(study.exponent(policy), 2)])
    headers = [
        "experiment",
        "policy",
        "regret at k = 1",
        "regret / √k at last k",
        "last k",
        "exponent",
    ]
    return Sheet(headers, rows, text_columns=2)
