"""Converting a problem to and from its document: the nested keys of a TOML or JSON file.

Saved results hold their problem in the same form. In TOML, a small document reads::

    format = 2

    [resources]
    seats = 100

    [cancellations]
    no_show = 0.1

    [[classes]]
    name = "flex"
    price = 130
    rate = 30
    uses = { seats = 1 }
    no_show = 0.2

A setting such as `no_show` stands once in its section for all classes, and a class can override it.
Format 1 holds a textbook problem, format 2 adds real bookings, and format 3 adds holding. A problem
is written in the oldest format that can hold it, so that older releases can open the file.
"""

from collections.abc import Collection
from typing import NamedTuple, cast

import numpy as np

from rm_gym.files.document_values import (
    ClassSections,
    DocumentSection,
    any_class_has,
    checked_number,
    checked_section,
    number_per_class,
    series_per_class,
)
from rm_gym.model.cancellations import PER_CLASS, Cancellations
from rm_gym.model.checks import check_size
from rm_gym.model.demand import (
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
from rm_gym.support.errors import InputError, check_format, one_of, shown, unknown_name_error

FORMAT = 3  # This is the newest format.


class _DemandKeys(NamedTuple):
    """The keys that a demand model may have in a document."""

    shared: tuple[str, ...] = ()  # The keys under [demand], besides "model".
    per_class: tuple[str, ...] = ()  # The keys in each class.


_DEMAND_KEYS = {
    Poisson.model: _DemandKeys(),
    Renewal.model: _DemandKeys(shared=("cv", "distribution"), per_class=("cv",)),
    TimeVarying.model: _DemandKeys(shared=("breaks",), per_class=("profile",)),
    Periods.model: _DemandKeys(shared=("repeats",), per_class=("probabilities",)),
    Uncertain.model: _DemandKeys(
        shared=("cv", "class_cv", "base", "breaks"), per_class=("class_cv", "profile")
    ),
}
# Each key in a class overrides a key of another name under [holding].
_HOLDING_KEYS = {"duration": "mean", "duration_cv": "cv"}


def to_document(problem: Problem) -> DocumentSection:
    """Return a problem's document. A user's own demand model is left out, since it is code."""
    classes = [_class_section(problem, j) for j in range(problem.num_classes)]
    document: DocumentSection = {"format": _oldest_format(problem), "name": problem.name}
    if problem.scale != 1:
        document["scale"] = problem.scale
    if has_own_prices(problem):
        document |= _move_into_classes({"price_cv": problem.price_cv}, ["price_cv"], classes)
    if isinstance(problem.demand, BuiltInDemand):
        document["demand"] = _demand_section(problem.demand, classes)
    if problem.cancellations:
        settings = problem.cancellations.settings()
        document["cancellations"] = _move_into_classes(settings, PER_CLASS, classes)
    if problem.holding:
        document["holding"] = _holding_section(problem.holding, classes)
    capacities = map(_int_if_whole, problem.capacities)
    document["resources"] = dict(zip(problem.resource_names, capacities, strict=True))
    document["classes"] = classes
    return document


def _oldest_format(problem: Problem) -> int:
    if problem.holding:
        return 3
    return 1 if is_textbook(problem) else 2


def _class_section(problem: Problem, j: int) -> DocumentSection:
    return {
        "name": problem.class_names[j],
        "price": _int_if_whole(problem.prices[j]),
        "rate": _int_if_whole(problem.rates[j]),
        "uses": {
            problem.resource_names[resource]: _int_if_whole(problem.usage[resource, j])
            for resource in np.flatnonzero(problem.usage[:, j])
        },
    }


def _demand_section(demand: BuiltInDemand, classes: list[DocumentSection]) -> DocumentSection:
    """Return the section [demand], and add the settings that differ by class to the classes."""
    settings = demand.settings()
    if isinstance(demand, Uncertain):
        settings |= {"base": demand.base.model, **demand.base.settings()}
    shared = _move_into_classes(settings, _DEMAND_KEYS[demand.model].per_class, classes)
    return {"model": demand.model, **shared}


def _holding_section(holding: Holding, classes: list[DocumentSection]) -> DocumentSection:
    """Return the section [holding], and add the settings that differ by class to the classes."""
    settings = holding.settings()
    by_class_key = {class_key: settings[key] for class_key, key in _HOLDING_KEYS.items()}
    shared = _move_into_classes(by_class_key, _HOLDING_KEYS, classes)
    section = {_HOLDING_KEYS[class_key]: value for class_key, value in shared.items()}
    section["known"] = settings["known"]
    return section


def _move_into_classes(
    settings: DocumentSection, keys: Collection[str], classes: list[DocumentSection]
) -> DocumentSection:
    """Move each of the `keys` that holds an array into the classes, and return the other settings.

    An array is [class] or [time, class]. A setting of None is left out, since TOML has no null.
    """
    for key in keys:
        if key in settings and np.ndim(settings[key]) > 0:
            by_class = np.transpose(settings.pop(key))
            for section, values in zip(classes, by_class, strict=True):
                section[key] = values.tolist()
    return {key: value for key, value in settings.items() if value is not None}


def _int_if_whole(value: float) -> int | float:
    """Return a number that a file shows as 130 rather than 130.0."""
    return int(value) if float(value).is_integer() else float(value)


def from_document(document: object, name: str, demand: Demand | None = None) -> Problem:
    """Check a parsed document, and return its problem.

    Args:
        document: What the TOML or JSON parser gave.
        name: The problem's name, if the document gives none.
        demand: A user's own demand model, which replaces that of the document.
    """
    root = _checked_root(document)
    resources = checked_section(root["resources"], "resources")
    if not isinstance(root["classes"], list):
        raise InputError(f"classes is {shown(root['classes'])}; give a list, as [[classes]].")
    check_size(len(resources), len(root["classes"]))
    demand_section = _checked_demand_section(root)
    model = demand_section["model"]
    classes = _checked_classes(root["classes"], model)
    stored_demand = _read_demand(model, demand_section, classes)
    return Problem(
        prices=[
            checked_number(section["price"], f"{place} price") for place, section in classes.items()
        ],
        rates=_read_rates(classes, stored_demand),
        capacities=[
            checked_number(capacity, f"resource {shown(resource)}")
            for resource, capacity in resources.items()
        ],
        usage=_read_usage(classes, list(resources)),
        demand=demand or stored_demand,
        class_names=[section.get("name", str(j + 1)) for j, section in enumerate(classes.values())],
        resource_names=list(resources),
        name=root.get("name", name),
        scale=root.get("scale", 1),
        price_cv=number_per_class("price_cv", root, "", classes, default=0.0),
        cancellations=_read_cancellations(root, classes),
        holding=_read_holding(root, classes),
    )


def _checked_root(document: object) -> DocumentSection:
    """Return the outermost section, with its format and its keys checked."""
    root = checked_section(document, "The file")
    # The format comes first, since a newer one would explain any unknown key.
    check_format(root.get("format", FORMAT), FORMAT, "The problem")
    optional = ("format", "name", "scale", "demand", "price_cv", "cancellations", "holding")
    return checked_section(root, "The file", ("resources", "classes"), optional)


def _checked_demand_section(root: DocumentSection) -> DocumentSection:
    """Return the section [demand], with a known model and only that model's keys."""
    section = checked_section(root.get("demand", {"model": Poisson.model}), "demand", ["model"])
    model = one_of("demand model", section["model"], _DEMAND_KEYS)
    return checked_section(section, "demand", ["model"], _DEMAND_KEYS[model].shared)


def _checked_classes(sections: list[object], model: str) -> ClassSections:
    """Return the classes' sections, with the keys that the demand model allows."""
    required = ("price", "uses") if model == Periods.model else ("price", "rate", "uses")
    demand_keys = _DEMAND_KEYS[model].per_class
    optional = ("name", "rate", *demand_keys, "price_cv", *PER_CLASS, *_HOLDING_KEYS)
    classes = {}
    for j, section in enumerate(sections):
        place = f"classes[{j}]"
        if isinstance(section, dict) and "name" in section:
            place += f" ({shown(section['name'])})"
        classes[place] = checked_section(section, place, required, optional)
    return classes


def _read_rates(classes: ClassSections, demand: BuiltInDemand) -> list[float]:
    """Return each class's rate. With `Periods`, a missing rate follows from the probabilities."""
    implied_rates = demand.rates.tolist() if isinstance(demand, Periods) else [None] * len(classes)
    return [
        checked_number(section.get("rate", implied_rate), f"{place} rate")
        for (place, section), implied_rate in zip(classes.items(), implied_rates, strict=True)
    ]


def _read_usage(classes: ClassSections, resource_names: list[str]) -> Floats:
    """Return the usage as [resource, class]."""
    indices = {resource: index for index, resource in enumerate(resource_names)}
    usage = np.zeros((len(resource_names), len(classes)))
    for j, (place, section) in enumerate(classes.items()):
        for resource, amount in checked_section(section["uses"], f"{place} uses").items():
            if resource not in indices:
                raise InputError(f"{place}: {unknown_name_error('resource', resource, indices)}")
            amount_place = f"{place} use of {shown(resource)}"
            usage[indices[resource], j] = checked_number(amount, amount_place)
    return usage


def _read_demand(model: str, section: DocumentSection, classes: ClassSections) -> BuiltInDemand:
    if model == Renewal.model:
        cv = number_per_class("cv", section, "demand ", classes)
        return Renewal(cv, section.get("distribution", "gamma"))
    if model == Uncertain.model:
        return _read_uncertain_demand(section, classes)
    if model == TimeVarying.model:
        return TimeVarying(series_per_class("profile", classes), section.get("breaks"))
    if model == Periods.model:
        return Periods(series_per_class("probabilities", classes), section.get("repeats", 1))
    return Poisson()


def _read_uncertain_demand(section: DocumentSection, classes: ClassSections) -> Uncertain:
    """Return uncertain demand, whose base is Poisson unless the document has a profile."""
    if "breaks" in section or any_class_has(classes, ["profile"]):
        allowed_bases = [TimeVarying.model]
    else:
        allowed_bases = [Poisson.model, TimeVarying.model]
    base_model = one_of("base", section.get("base", allowed_bases[0]), allowed_bases)
    base = cast(Poisson | TimeVarying, _read_demand(base_model, section, classes))
    class_cv = number_per_class("class_cv", section, "demand ", classes, default=0.0)
    cv = checked_number(section.get("cv", 0.0), "demand cv")
    return Uncertain(cv, class_cv, base)


def _read_cancellations(root: DocumentSection, classes: ClassSections) -> Cancellations | None:
    """Return the cancellations, or None if neither a section nor a class has such a setting."""
    if "cancellations" not in root and not any_class_has(classes, PER_CLASS):
        return None
    defaults = Cancellations().settings()
    given = checked_section(root.get("cancellations", {}), "cancellations", optional=defaults)
    shared = defaults | given
    # A hazard that changes over time is a list, with a rate for each piece of the horizon.
    hazard_varies = any(
        isinstance(section.get("hazard"), list) for section in [shared, *classes.values()]
    )
    arguments: DocumentSection = {}
    for key in PER_CLASS:
        if key != "hazard" or not hazard_varies:
            arguments[key] = number_per_class(key, shared, "cancellations ", classes)
    if hazard_varies:
        with_hazards = {
            place: {"hazard": shared["hazard"]} | section for place, section in classes.items()
        }
        arguments["hazard"] = series_per_class("hazard", with_hazards)
    overbooking = checked_number(shared["overbooking"], "cancellations overbooking")
    return Cancellations(**arguments, overbooking=overbooking, breaks=shared["breaks"])


def _read_holding(root: DocumentSection, classes: ClassSections) -> Holding | None:
    """Return the holding, or None if neither a section nor a class has such a setting."""
    if "holding" not in root and not any_class_has(classes, _HOLDING_KEYS):
        return None
    section = checked_section(root.get("holding", {}), "holding", optional=("mean", "cv", "known"))
    shared = {"duration": section.get("mean"), "duration_cv": section.get("cv", 1.0)}
    mean = number_per_class("duration", shared, "holding's ", classes)
    cv = number_per_class("duration_cv", shared, "holding's ", classes)
    return Holding(mean, cv, section.get("known", False))
