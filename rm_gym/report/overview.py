"""Descriptions of a problem, and of what is built in."""

import inspect
from typing import Any

from rm_gym.baselines.table import BASELINES, UNREDUCED, WITH_HOLDING
from rm_gym.files.documents import to_document
from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.policies.options import REDUCTION_OPTIONS, builder_of, options_of
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.results.statistics import finite_or_none
from rm_gym.studies.bounds import Bounds
from rm_gym.support.sheets import Sheet, decimals_for, number, with_error

_FORMAT = 1


def problem_summary(problem: Problem, bounds: Bounds) -> dict[str, Any]:
    fluid, document = kind_of(problem).fluid_solution(), to_document(problem)
    loads = (problem.usage * problem.rates * mean_durations(problem)).sum(axis=1)
    return {
        "format": _FORMAT,
        "problem": problem.name,
        "scale": problem.scale,
        "demand": document["demand"]["model"],
        "classes": [
            {key: entry[key] for key in ("name", "price", "rate", "uses")} | {"allocation": planned}
            for entry, planned in zip(document["classes"], fluid.allocation.tolist(), strict=True)
        ],
        "resources": [
            {"name": name, "capacity": capacity, "demand": load, "bid_price": bid}
            for (name, capacity), load, bid in zip(
                document["resources"].items(),
                loads.tolist(),
                fluid.bid_prices.tolist(),
                strict=True,
            )
        ],
        "fluid_bound": bounds.fluid,
        "hindsight": bounds.hindsight.mean,
        "hindsight_se": finite_or_none(bounds.hindsight.se),
        "hindsight_halfwidth": finite_or_none(bounds.hindsight.halfwidth),
        "episodes": bounds.episodes,
        "lagrangian_bound": bounds.lagrangian,
        "penalised_bound": bounds.penalised and bounds.penalised.mean,
        "penalised_halfwidth": bounds.penalised and bounds.penalised.halfwidth,
        "exact_optimum": bounds.exact,
        "notes": kind_of(problem).feature_notes() + bounds.notes,
    }


def problem_sheets(summary: dict[str, Any]) -> list[Sheet]:
    def cells(entry: dict[str, Any], *keys: str) -> list[str]:
        return [f"{float(f'{entry[key]:.7g}'):,.15g}" for key in keys]

    classes = [
        [
            entry["name"],
            ", ".join(
                name + (units != 1) * f" ({units:g})" for name, units in entry["uses"].items()
            ),
            *cells(entry, "price", "rate", "allocation"),
        ]
        for entry in summary["classes"]
    ]
    resources = [
        [entry["name"], *cells(entry, "capacity", "demand", "bid_price")]
        for entry in summary["resources"]
    ]
    decimals = decimals_for(summary["fluid_bound"])
    bounds = [
        ["fluid", number(summary["fluid_bound"], decimals)],
        [
            f"hindsight ({summary['episodes']:,} episodes, 95%)",
            with_error(summary["hindsight"], summary["hindsight_halfwidth"], decimals),
        ],
        ["Lagrangian", number(summary["lagrangian_bound"], decimals)],
        [
            "penalised (95%)",
            with_error(summary["penalised_bound"], summary["penalised_halfwidth"], decimals),
        ],
        ["exact optimum", number(summary["exact_optimum"], decimals)],
    ]
    if summary["exact_optimum"] is None:
        bounds[-1][1] = "add --exact"
    title = f"{summary['problem']}, scale {summary['scale']:g}, {summary['demand']} demand"
    return [
        Sheet(["class", "uses", "price", "rate", "fluid sales"], classes, title, text_columns=2),
        Sheet(["resource", "capacity", "demand", "bid price"], resources),
        Sheet(["bound on expected revenue", "value"], bounds, notes=summary["notes"]),
    ]


def catalogue() -> list[Sheet]:
    problems = [[name, description] for name, (_, description) in PROBLEMS.items()]
    policies = [[name, _policy_entry(name, "textbook")] for name in BASELINES]
    holding = [[name, _policy_entry(name, "holding")] for name in WITH_HOLDING]
    notes = [
        "Options follow commas: -p t2,admission=counter. Defaults come first. A policy",
        "can also be a trained agent's folder, file.py:name or package.module:name.",
        f"On real bookings, all but {', '.join(sorted(UNREDUCED))} also take",
        "safety=0 and bands=(auto).",
    ]
    return [
        Sheet(["problem", "description"], problems, text_columns=2),
        Sheet(["policy", "description and options"], policies, notes=notes, text_columns=2),
        Sheet(["with holding", "description and options"], holding, text_columns=2),
    ]


def _policy_entry(baseline: str, kind: str) -> str:
    settings = []
    for name, option in options_of(baseline, kind).items():
        if name in REDUCTION_OPTIONS:
            continue
        default = "(auto)" if option.default is None else option.default
        settings.append(f"{name}={'|'.join(option.choices) or default}")
    description = inspect.getdoc(builder_of(baseline, kind)) or ""
    return f"{description}\n  {'  '.join(settings)}".rstrip()
