"""Tables that set each number which Reiman and Wang (2007) quote beside ours.

The index is a policy's revenue as a percentage of the hindsight optimum, and k is the scale.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.report.experiments import T2_WITH_COUNTER, Experiments
from rm_gym.results.result import Result
from rm_gym.results.statistics import Estimate, estimate, paired_test
from rm_gym.studies.scaling import Scaling
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet, number, p_value, with_halfwidth


class _QuotedTest(NamedTuple):
    """A comparison of two policies' indices that the paper reports."""

    first: str
    second: str
    k: int
    finding: str  # what the paper says of the first's index less the second's


# All of these are from section 5 of the paper.
_QUOTED_INDICES = {"t2": 96.6, "lp": 94.2, T2_WITH_COUNTER: 96.0, "fp": 96.3, "oa": 98.3}
_QUOTED_RESOLVES = {"oa": "fewer", "relaxed-t2": "more"}  # The paper gives no counts.
_QUOTED_TESTS = [
    _QuotedTest("t2", "lp", k=1, finding="significant at 0.001"),
    _QuotedTest("t2", "fp", k=1, finding="t = -0.19"),
    _QuotedTest("t2", "fp", k=2, finding="t = -0.34"),
    _QuotedTest("t2", "fp", k=4, finding="t = 1.47"),
    _QuotedTest("t2", "fp", k=8, finding="t = 1.75"),
    _QuotedTest("oa", "fp", k=1, finding="significant at 0.001"),
    _QuotedTest("relaxed-t2", "fp", k=1, finding="visibly better"),
    _QuotedTest(T2_WITH_COUNTER, "t2", k=1, finding="-0.6 points"),
    _QuotedTest(T2_WITH_COUNTER, "t2", k=8, finding="almost identical"),
]
# Table 2 of the paper gives the mean time at which T² re-solves, for each k.
_QUOTED_RESOLVE_TIMES: dict[float, float] = {
    1: 0.12,
    2: 0.20,
    4: 0.29,
    8: 0.41,
    16: 0.53,
    32: 0.64,
    64: 0.73,
    128: 0.79,
    256: 0.86,
    512: 0.89,
    1024: 0.93,
    2048: 0.95,
    4096: 0.96,
}


def quoted_numbers(experiments: Experiments) -> Sheet:
    """Return the table of the policies' indices and numbers of re-solves at k = 1."""
    rows = []
    for name, quoted_index in _QUOTED_INDICES.items():
        index = estimate(_index(experiments, name, k=1))
        rows.append([f"Index of {name}, %", number(quoted_index), _cell(index, decimals=2)])
    for name, quoted_resolves in _QUOTED_RESOLVES.items():
        resolves = estimate(experiments.result_with(name, k=1).resolves[name].astype(float))
        rows.append([f"Re-solves of {name}", quoted_resolves, _cell(resolves, decimals=1)])
    return Sheet(["at k = 1", "paper", "ours (95%)"], rows)


def paired_tests(experiments: Experiments) -> Sheet:
    """Return the table of the paper's comparisons, at those values of k that were run."""
    rows = []
    for first, second, k, finding in _QUOTED_TESTS:
        if k not in experiments.paper.results:
            continue
        ours = paired_test(_index(experiments, first, k), _index(experiments, second, k))
        rows.append(
            [
                f"{first} less {second}",
                str(k),
                finding,
                _cell(ours, decimals=2, sign="+"),
                number(ours.t_statistic, decimals=2),
                p_value(ours.p_value),
            ]
        )
    note = (
        "Our p-values are two-sided. The paper calls its four values for T² and FP p-values; they "
        "lie outside [0, 1], so we read them as t statistics."
    )
    headers = ["index, in points", "k", "paper", "ours (95%)", "t", "p-value"]
    return Sheet(headers, rows, notes=[note])


def table_2(paper: Scaling) -> Sheet:
    """Return the paper's Table 2, of the mean time at which T² re-solves, beside ours."""
    rows = []
    for k, result in paper.results.items():
        quoted = number(_QUOTED_RESOLVE_TIMES[k], decimals=2)
        rows.append([str(k), quoted, _cell(_resolve_time(result), decimals=3)])
    return Sheet(["k", "paper", "ours (95%)"], rows)


def table_2_data(paper: Scaling) -> list[tuple[float, ...]]:
    """Return the unrounded rows of Table 2: k, the paper's time, ours, and our half-width."""
    rows: list[tuple[float, ...]] = []
    for k, result in paper.results.items():
        ours = _resolve_time(result)
        rows.append((k, _QUOTED_RESOLVE_TIMES[k], ours.mean, ours.halfwidth))
    return rows


def regret_growth(experiments: Experiments) -> Sheet:
    """Return the table of how each policy's regret grows with k, in every experiment."""
    rows = []
    for name, study in experiments.by_name().items():
        for policy in study.policies:
            over_sqrt_k = study.regret(policy, power=0.5)  # At k = 1, that is the regret itself.
            rows.append(
                [
                    name,
                    policy,
                    _cell(over_sqrt_k[0], decimals=0),
                    _cell(over_sqrt_k[-1], decimals=0),
                    f"{study.scales[-1]:g}",
                    _cell(study.exponent(policy), decimals=2),
                ]
            )
    headers = [
        "experiment",
        "policy",
        "regret at k = 1",
        "regret / √k at last k",
        "last k",
        "exponent",
    ]
    return Sheet(headers, rows, text_columns=2)


def _index(experiments: Experiments, policy: str, k: int) -> Floats:
    """Return the policy's index in each episode of the paper's problem, as a percentage."""
    return 100 * experiments.result_with(policy, k).index[policy]


def _resolve_time(result: Result) -> Estimate:
    """Return the mean of the paper's τ: when T² re-solves, or 1 if it never does in an episode."""
    return estimate(np.nan_to_num(result.first_resolve["t2"], nan=1.0))


def _cell(value: Estimate, decimals: int, sign: str = "") -> str:
    return with_halfwidth(value.mean, value.halfwidth, decimals, sign)
