"""What `rm-gym show` says about a problem, and what `rm-gym list` says is built in.

The tables of `show` are made from the summary that `show --json` prints, so the two always agree.
"""

import inspect
from typing import Any

from rm_gym.baselines.table import BASELINES, HOLDING_BASELINES, UNREDUCED_BASELINES
from rm_gym.files.documents import to_document
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.policies.options import REDUCTION_OPTIONS, builder_of, options_of
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.results.statistics import finite_or_none
from rm_gym.studies.bounds import Bounds
from rm_gym.support.sheets import Sheet, decimals_for, number, with_halfwidth

_SUMMARY_FORMAT = 1

JsonObject = dict[str, Any]


def problem_summary(problem: Problem, bounds: Bounds) -> JsonObject:
    """Return what `rm-gym show --json` prints: the network, its fluid solution and its bounds."""
    kind = kind_of(problem)
    fluid = kind.fluid_solution()
    document = to_document(problem)
    classes = [
        {
            "name": entry["name"],
            "price": entry["price"],
            "rate": entry["rate"],
            "uses": entry["uses"],
            "allocation": allocation,
        }
        for entry, allocation in zip(document["classes"], fluid.allocation.tolist(), strict=True)
    ]
    # A resource's demand is what it would need on average if every request were accepted.
    demands = (problem.usage * problem.rates * mean_durations(problem)).sum(axis=1)
    resources = [
        {"name": name, "capacity": capacity, "demand": demand, "bid_price": bid_price}
        for (name, capacity), demand, bid_price in zip(
            document["resources"].items(), demands.tolist(), fluid.bid_prices.tolist(), strict=True
        )
    ]
    penalised = bounds.penalised
    return {
        "format": _SUMMARY_FORMAT,
        "problem": problem.name,
        "scale": problem.scale,
        "demand": document["demand"]["model"],
        "classes": classes,
        "resources": resources,
        "fluid_bound": bounds.fluid,
        "hindsight": bounds.hindsight.mean,
        "hindsight_se": finite_or_none(bounds.hindsight.se),
        "hindsight_halfwidth": finite_or_none(bounds.hindsight.halfwidth),
        "episodes": bounds.episodes,
        "lagrangian_bound": bounds.lagrangian,
        "penalised_bound": None if penalised is None else penalised.mean,
        "penalised_halfwidth": None if penalised is None else penalised.halfwidth,
        "exact_optimum": bounds.exact,
        "notes": kind.feature_notes() + bounds.notes,
    }


def problem_sheets(summary: JsonObject, was_exact_asked_for: bool) -> list[Sheet]:
    """Lay out a problem's summary as tables of its classes, its resources and its bounds."""
    return [
        _classes_sheet(summary),
        _resources_sheet(summary),
        _bounds_sheet(summary, was_exact_asked_for),
    ]


def _classes_sheet(summary: JsonObject) -> Sheet:
    rows = []
    for entry in summary["classes"]:
        uses = [
            resource if units == 1 else f"{resource} ({units:g})"
            for resource, units in entry["uses"].items()
        ]
        amounts = [_seven_digits(entry[key]) for key in ("price", "rate", "allocation")]
        rows.append([entry["name"], ", ".join(uses), *amounts])
    title = f"{summary['problem']}, scale {summary['scale']:g}, {summary['demand']} demand"
    return Sheet(["class", "uses", "price", "rate", "fluid sales"], rows, title, text_columns=2)


def _resources_sheet(summary: JsonObject) -> Sheet:
    rows = []
    for entry in summary["resources"]:
        amounts = [_seven_digits(entry[key]) for key in ("capacity", "demand", "bid_price")]
        rows.append([entry["name"], *amounts])
    return Sheet(["resource", "capacity", "demand", "bid price"], rows)


def _seven_digits(value: float) -> str:
    """Round to seven digits, and write the number out: 12345678.9 becomes "12,345,680"."""
    rounded = float(f"{value:.7g}")
    return f"{rounded:,.15g}"


def _bounds_sheet(summary: JsonObject, was_exact_asked_for: bool) -> Sheet:
    decimals = decimals_for(summary["fluid_bound"])
    hindsight = with_halfwidth(summary["hindsight"], summary["hindsight_halfwidth"], decimals)
    penalised = with_halfwidth(summary["penalised_bound"], summary["penalised_halfwidth"], decimals)
    if summary["exact_optimum"] is None and not was_exact_asked_for:
        optimum = "add --exact"
    else:
        optimum = number(summary["exact_optimum"], decimals)
    rows = [
        ["fluid", number(summary["fluid_bound"], decimals)],
        [f"hindsight ({summary['episodes']:,} episodes, 95%)", hindsight],
        ["Lagrangian", number(summary["lagrangian_bound"], decimals)],
        ["penalised (95%)", penalised],
        ["exact optimum", optimum],
    ]
    return Sheet(["bound on expected revenue", "value"], rows, notes=summary["notes"])


def built_in_sheets() -> list[Sheet]:
    """Return tables of the built-in problems, the baselines, and the baselines for holding."""
    problems = [[name, description] for name, (_, description) in PROBLEMS.items()]
    policies = [[name, _describe_baseline(name, "textbook")] for name in BASELINES]
    holding_policies = [[name, _describe_baseline(name, "holding")] for name in HOLDING_BASELINES]
    notes = [
        "Options follow commas: -p t2,admission=counter. Defaults come first. A policy",
        "can also be a trained agent's folder, file.py:name or package.module:name.",
        f"On real bookings, all but {', '.join(sorted(UNREDUCED_BASELINES))} also take",
        "safety=0 and bands=(auto).",
    ]
    return [
        Sheet(["problem", "description"], problems, text_columns=2),
        Sheet(["policy", "description and options"], policies, notes=notes, text_columns=2),
        Sheet(["with holding", "description and options"], holding_policies, text_columns=2),
    ]


def _describe_baseline(baseline: str, kind: str) -> str:
    """Return the docstring of a baseline's builder, with its options on a line below."""
    settings = []
    for name, option in options_of(baseline, kind).items():
        if name in REDUCTION_OPTIONS:  # Most baselines share these, so a note gives them once.
            continue
        if option.choices:
            settings.append(f"{name}={'|'.join(option.choices)}")
        elif option.default is None:
            settings.append(f"{name}=(auto)")
        else:
            settings.append(f"{name}={option.default}")
    description = inspect.getdoc(builder_of(baseline, kind)) or ""
    return f"{description}\n  {'  '.join(settings)}".rstrip()
