"""A problem as the nested keys that TOML and JSON files, and saved results, hold."""

from collections.abc import Collection
from typing import Any

import numpy as np

from rm_gym.model.cancellations import PER_CLASS, Cancellations
from rm_gym.model.checks import check_size
from rm_gym.model.demand import (
    LARGEST_CV,
    BuiltInDemand,
    Demand,
    Periods,
    Poisson,
    Renewal,
    TimeVarying,
    Uncertain,
)
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem, has_own_prices, is_textbook
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, check_format, one_of, shown, unknown
from rm_gym.support.limits import LARGEST_VALUE

FORMAT = 3  # A problem is written in the oldest format that can hold it.
_HOLDING_KEYS = {"duration": "mean", "duration_cv": "cv"}  # in a class, and under [holding]

_MOST = {"no_show": 1.0, "fee": 1.0, "price_cv": LARGEST_CV, "class_cv": LARGEST_CV}

# Per model: its keys under [demand], and its key in each class.
_DEMAND_KEYS = {
    Poisson.model: ((), ()),
    Renewal.model: (("cv", "distribution"), ("cv",)),
    TimeVarying.model: (("breaks",), ("profile",)),
    Periods.model: (("repeats",), ("probabilities",)),
    Uncertain.model: (("cv", "class_cv", "base", "breaks"), ("class_cv", "profile")),
}


def to_document(problem: Problem) -> dict[str, Any]:
    """The problem's keys. A user's own demand model is left out, as only code can express it."""
    classes: list[dict[str, Any]] = [
        {
            "name": name,
            "price": _plain(problem.prices[j]),
            "rate": _plain(problem.rates[j]),
            "uses": {
                problem.resource_names[resource]: _plain(problem.usage[resource, j])
                for resource in np.flatnonzero(problem.usage[:, j])
            },
        }
        for j, name in enumerate(problem.class_names)
    ]
    document: dict[str, Any] = {
        "format": FORMAT if problem.holding else 1 if is_textbook(problem) else 2,
        "name": problem.name,
    }
    if problem.scale != 1:
        document["scale"] = problem.scale
    if has_own_prices(problem):
        document |= _shared({"price_cv": problem.price_cv}, ["price_cv"], classes)
    if isinstance(demand := problem.demand, BuiltInDemand):
        settings = demand.settings()
        if isinstance(demand, Uncertain):
            settings |= {"base": demand.base.model, **demand.base.settings()}
        shared = _shared(settings, _DEMAND_KEYS[demand.model][1], classes)
        document["demand"] = {"model": demand.model, **shared}
    if problem.cancellations:
        document["cancellations"] = _shared(problem.cancellations.settings(), PER_CLASS, classes)
    if problem.holding:
        settings = problem.holding.settings()
        shared = _shared(
            {key: settings[own] for key, own in _HOLDING_KEYS.items()}, _HOLDING_KEYS, classes
        )
        document["holding"] = {_HOLDING_KEYS[key]: one for key, one in shared.items()} | {
            "known": settings["known"]
        }
    capacities = dict(zip(problem.resource_names, map(_plain, problem.capacities), strict=True))
    return document | {"resources": capacities, "classes": classes}


def _shared(
    settings: dict[str, Any], keys: Collection[str], classes: list[dict[str, Any]]
) -> dict[str, Any]:
    """Move those of the `keys` that differ by class into the classes, and return the rest."""
    for key in keys:
        if np.ndim(settings.get(key, 0)):
            for entry, values in zip(classes, np.transpose(settings.pop(key)), strict=True):
                entry[key] = values.tolist()
    return {key: value for key, value in settings.items() if value is not None}


def from_document(document: object, name: str, demand: Demand | None = None) -> Problem:
    """The problem in a parsed file. `demand` stands in for a model that the file cannot hold."""
    check_format(_table(document, "The file").get("format", FORMAT), FORMAT, "The problem")
    top = _table(
        document,
        "The file",
        ("resources", "classes"),
        ("format", "name", "scale", "demand", "price_cv", "cancellations", "holding"),
    )
    resources = _table(top["resources"], "resources")
    if not isinstance(top["classes"], list):
        raise InputError(f"classes is {shown(top['classes'])}; give a list, as [[classes]].")
    check_size(len(resources), len(top["classes"]))
    settings = _table(top.get("demand", {"model": Poisson.model}), "demand", ("model",))
    model = one_of("demand model", settings["model"], _DEMAND_KEYS)
    shared_keys, class_keys = _DEMAND_KEYS[model]
    _table(settings, "demand", ("model",), shared_keys)
    required = ("price", "uses") if model == Periods.model else ("price", "rate", "uses")
    classes = {}
    for j, entry in enumerate(top["classes"]):
        named = isinstance(entry, dict) and "name" in entry
        place = f"classes[{j}]" + (f" ({shown(entry['name'])})" if named else "")
        classes[place] = _table(
            entry,
            place,
            required,
            ("name", "rate", *class_keys, "price_cv", *PER_CLASS, *_HOLDING_KEYS),
        )
    built = _demand(model, settings, classes)
    implied = built.rates.tolist() if isinstance(built, Periods) else [None] * len(classes)
    return Problem(
        prices=[_number(entry["price"], f"{place} price") for place, entry in classes.items()],
        rates=[
            _number(entry.get("rate", rate), f"{place} rate")
            for (place, entry), rate in zip(classes.items(), implied, strict=True)
        ],
        capacities=[_number(value, f"resource {shown(key)}") for key, value in resources.items()],
        usage=_usage(classes, list(resources)),
        demand=demand or built,
        class_names=[entry.get("name", str(j + 1)) for j, entry in enumerate(classes.values())],
        resource_names=list(resources),
        name=top.get("name", name),
        scale=top.get("scale", 1),
        price_cv=_by_class("price_cv", top, "", classes, 0.0),
        cancellations=_cancellations(top, classes),
        holding=_holding(top, classes),
    )


def _usage(classes: dict[str, dict[str, Any]], resources: list[str]) -> Floats:
    rows = {resource: row for row, resource in enumerate(resources)}
    usage = np.zeros((len(resources), len(classes)))
    for j, (place, entry) in enumerate(classes.items()):
        for resource, amount in _table(entry["uses"], f"{place} uses").items():
            if resource not in rows:
                raise InputError(f"{place}: {unknown('resource', resource, rows)}")
            usage[rows[resource], j] = _number(amount, f"{place} use of {shown(resource)}")
    return usage


def _demand(
    model: str, settings: dict[str, Any], classes: dict[str, dict[str, Any]]
) -> BuiltInDemand:
    if model == Renewal.model:
        cv = _by_class("cv", settings, "demand ", classes, None)
        return Renewal(cv, settings.get("distribution", "gamma"))
    if model == Uncertain.model:
        has_profile = "breaks" in settings or any("profile" in entry for entry in classes.values())
        bases = [TimeVarying.model] if has_profile else [Poisson.model, TimeVarying.model]
        base: Any = _demand(
            one_of("base", settings.get("base", bases[0]), bases), settings, classes
        )
        class_cv = _by_class("class_cv", settings, "demand ", classes, 0.0)
        return Uncertain(_number(settings.get("cv", 0.0), "demand cv"), class_cv, base)
    if model == TimeVarying.model:
        return TimeVarying(_series(classes, "profile"), settings.get("breaks"))
    if model == Periods.model:
        return Periods(_series(classes, "probabilities"), settings.get("repeats", 1))
    return Poisson()


def _by_class(
    key: str, shared: dict[str, Any], table: str, classes: dict[str, dict[str, Any]], default: Any
) -> float | list[float]:
    """The number under `key` in a `shared` table or, if any class has its own, one per class."""
    if not any(key in entry for entry in classes.values()):
        return _number(shared.get(key, default), table + key, _MOST.get(key, LARGEST_VALUE))
    return [
        _number(
            entry.get(key, shared.get(key, default)),
            f"{place} {key}",
            _MOST.get(key, LARGEST_VALUE),
        )
        for place, entry in classes.items()
    ]


def _cancellations(top: dict[str, Any], classes: dict[str, dict[str, Any]]) -> Cancellations | None:
    if "cancellations" not in top and not any(
        entry.keys() & PER_CLASS for entry in classes.values()
    ):
        return None
    settings = Cancellations().settings()
    settings |= _table(top.get("cancellations", {}), "cancellations", (), settings)
    own_curves = (isinstance(entry.get("hazard"), list) for entry in classes.values())
    has_curves = isinstance(settings["hazard"], list) or any(own_curves)
    values: dict[str, Any] = {
        key: _by_class(key, settings, "cancellations ", classes, None)
        for key in PER_CLASS[has_curves:]
    }
    if has_curves:
        curves = {place: {"hazard": settings["hazard"]} | entry for place, entry in classes.items()}
        values["hazard"] = _series(curves, "hazard")
    overbooking = _number(settings["overbooking"], "cancellations overbooking")
    return Cancellations(**values, overbooking=overbooking, breaks=settings["breaks"])


def _holding(top: dict[str, Any], classes: dict[str, dict[str, Any]]) -> Holding | None:
    if "holding" not in top and not any(entry.keys() & _HOLDING_KEYS for entry in classes.values()):
        return None
    settings: dict[str, Any] = {"cv": 1.0} | _table(
        top.get("holding", {}), "holding", (), ("mean", "cv", "known")
    )
    shared = {key: settings.get(own) for key, own in _HOLDING_KEYS.items()}
    mean, cv = (_by_class(key, shared, "holding's ", classes, None) for key in _HOLDING_KEYS)
    return Holding(mean, cv, settings.get("known", False))


def _series(classes: dict[str, dict[str, Any]], key: str) -> Floats:
    """Every class's list under `key`, as [time, class]."""
    columns: list[list[float]] = []
    for place, entry in classes.items():
        values = entry.get(key)
        if not isinstance(values, list) or (columns and len(values) != len(columns[0])):
            raise InputError(
                f"{place} {key} is {'missing' if values is None else shown(values)}; "
                "give every class a list of numbers, all of one length."
            )
        columns.append([_number(value, f"{place} {key}[{i}]") for i, value in enumerate(values)])
    return np.array(columns).T


def _table(
    value: object,
    place: str,
    required: Collection[str] = (),
    optional: Collection[str] | None = None,
) -> dict[str, Any]:
    """`value` as keys and values. Without `optional`, any further keys are allowed."""
    if not isinstance(value, dict):
        raise InputError(f"{place} is {shown(value)}; give keys with values.")
    for key in value:
        if optional is not None and key not in required and key not in optional:
            raise InputError(
                f"{place}: {unknown('key', key, dict.fromkeys([*required, *optional]))}"
            )
    for key in required:
        if key not in value:
            raise InputError(f"{place} has no {key!r}; add it.")
    return value


def _number(value: object, place: str, most: float = LARGEST_VALUE) -> float:
    if isinstance(value, int | float) and type(value) is not bool and 0 <= value <= most:
        return float(value)
    raise InputError(
        f"{place} is {'missing' if value is None else shown(value)}; "
        f"use a finite, non-negative number without quotes, at most {most:g}."
    )


def _plain(value: float) -> int | float:
    return int(value) if float(value).is_integer() else float(value)
