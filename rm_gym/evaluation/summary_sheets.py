"""An evaluation's summary as tables, for the terminal, notebooks and the report."""

from typing import Any

from rm_gym.evaluation.record import Record
from rm_gym.support.sheets import Sheet, decimals_for, number, p_value, with_error


def describe(record: Record) -> str:
    count = f"{record.episodes:,} {'recorded ' * record.replayed}episode"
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
        f"Hindsight {'integer ' * record.integer}optimum {number(summary['hindsight'], decimals)}, "
        f"fluid bound {number(record.fluid_bound, decimals)}"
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
    ranking = Sheet(headers, rows, title, record.notes)
    return [ranking, *_differences(summary, decimals), *_settlement(record, policies)]


def _settlement(record: Record, policies: list[dict[str, Any]]) -> list[Sheet]:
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


def _differences(summary: dict[str, Any], decimals: int) -> list[Sheet]:
    reference, bound, policies = (
        summary["reference"],
        summary["tightest_bound"],
        summary["policies"],
    )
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
