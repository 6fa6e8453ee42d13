"""An evaluation's summary as tables, for the terminal, notebooks and the report."""

from dataclasses import replace
from typing import Any

from rm_gym.results.record import Record
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import marked
from rm_gym.support.sheets import Sheet, decimals_for, number, p_value, with_error


def describe(record: Record) -> str:
    kind = "recorded " if record.replayed else f"{record.split} " * (record.split != "evaluation")
    count = f"{record.episodes:,} {kind}episode"
    if record.calendar:
        first, last = record.calendar.dates[0], record.calendar.dates[-1]
        return (
            f"Backtest of {record.problem.name}: {count}{'s' * (record.episodes > 1)}, the first "
            f"beginning on {first} and the last on {last}"
        )
    return (
        f"{record.problem.name}, scale {record.problem.scale:g}: "
        f"{count}{'s' * (record.episodes > 1)}, seed {record.seed}"
        + (", planned on a different forecast" if record.forecast else "")
    )


def summary_sheets(record: Record, ranked: bool = False) -> list[Sheet]:
    """Each policy's results; then, if there are any, its differences from T² and the bound."""
    summary = record.summary()
    policies = summary["policies"]
    if ranked:
        policies.sort(key=lambda policy: policy["regret"])
    decimals = decimals_for(summary["hindsight"])
    title = (
        f"{describe(record)}\n"
        f"Hindsight {'integer ' * record.integer}optimum {number(summary['hindsight'], decimals)}"
    ) + (
        " an episode"
        if record.calendar
        else f", fluid bound {number(record.fluid_bound, decimals)}"
    )
    headers = ["policy", "revenue", "regret (95%)", "index", "re-solves", "first at"]
    rows = [
        [
            policy["name"],
            number(policy["revenue"], decimals),
            with_error(policy["regret"], policy["regret_halfwidth"], decimals),
            f"{policy['index']:.2%}",
            number(policy["resolves"]),
            number(policy["first_resolve"], 2),
        ]
        for policy in policies
    ]
    if record.calendar:
        headers[3:] = ["index, % (95%)"]
        for row in rows:
            index = record.estimate(record.index[row[0]])
            row[3:] = [with_error(100 * index.mean, 100 * index.halfwidth)]
    if record.as_sold is not None:
        rows.append(["as sold", number(summary["as_sold"], decimals), "-", "-"])
    notes = [note for note in record.notes if note not in record.cautions]
    if record.episodes == 1:
        notes.append("One episode gives no interval.")
    ranking = Sheet(headers, rows, title, [*gain_over_fcfs(record), *notes])
    return [ranking, *_differences(summary, decimals), *_settlement(record, policies)]


def printed_sheets(record: Record) -> list[Sheet]:
    """The headline and the cautions come before all else."""
    first, *others = summary_sheets(record)
    opening = [*filter(None, [record.headline()]), *marked(record.cautions, record.cautions)]
    return [replace(first, title="\n\n".join([*opening, first.title])), *others]


def gain_over_fcfs(record: Record) -> list[str]:
    """In a backtest, what the best policy would have earned over selling to whoever comes first."""
    if (pair := record.best_over_fcfs()) is None:
        return []
    best, plain = pair
    gain, base = record.compare(best, plain), float(record.revenue[plain].mean())
    amount = with_error(
        abs(gain.mean) * record.episodes,
        gain.halfwidth * record.episodes,
        decimals_for(base * record.episodes),
    )
    share = f", or {abs(gain.mean) / base:.1%}" if base > 0 else ""
    return [
        f"In all, {best} would have earned {amount} {'more' if gain.mean >= 0 else 'less'} than "
        f"{plain}{share}."
    ]


def _settlement(record: Record, policies: list[dict[str, Any]]) -> list[Sheet]:
    if record.blocking:
        return [_load(record, [one["name"] for one in policies])]
    if not record.empty:
        return []
    capacity = float(record.problem.capacities.sum()) or 1.0
    rows = [
        [
            one["name"],
            number(one["cancellations"]),
            number(one["turned_away"], 2),
            f"{one['empty'] / capacity:.1%}",
        ]
        for one in policies
    ]
    return [Sheet(["policy", "cancellations", "turned away", "capacity left empty"], rows)]


def _load(record: Record, names: list[str]) -> Sheet:
    def span(shares: Floats) -> str:
        return " to ".join(dict.fromkeys(f"{one:.1%}" for one in (shares.min(), shares.max())))

    rows = [[name, span(record.blocking[name]), span(record.utilisation[name])] for name in names]
    return Sheet(["policy", "blocking, by class", "utilisation, by resource"], rows)


def _differences(summary: dict[str, Any], decimals: int) -> list[Sheet]:
    reference = summary["reference"]
    bound = summary["tightest_bound"]
    policies = summary["policies"]
    columns: dict[str, list[str]] = {}
    notes = []
    if bound is None:
        policies = [policy for policy in policies if policy["name"] != reference]
    if reference is not None and len(summary["policies"]) > 1:
        columns[f"revenue over {reference[:12]} (95%)"] = [
            with_error(policy["difference"], policy["difference_halfwidth"], decimals, "+")
            for policy in policies
        ]
        columns["p-value"] = [p_value(policy["p_value"]) for policy in policies]
    if bound is not None:
        columns["gap to bound (95%)"] = [
            with_error(policy["gap"], policy["gap_halfwidth"], decimals) for policy in policies
        ]
        notes.append(f"Tightest bound: {bound['name']}, {number(bound['value'], decimals)}")
    if not columns:
        return []
    rows = list(zip([policy["name"] for policy in policies], *columns.values(), strict=True))
    return [Sheet(["policy", *columns], rows, notes=notes)]
