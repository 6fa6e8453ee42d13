"""A baseline's options, as written after its name: `t2,admission=counter`."""

import inspect
from typing import Any, Literal, NamedTuple, get_args, get_origin

from rm_gym.baselines.table import (
    BASELINES_BY_KIND,
    NAMES,
    NEAREST,
    UNREDUCED,
    Builder,
)
from rm_gym.support.errors import InputError, one_of, shown, unknown


class Option(NamedTuple):
    default: Any  # None if the policy works it out from the problem
    choices: tuple[str, ...]  # empty for a number
    whole: bool
    is_text: bool = False
    word: str = ""  # that may stand for a number

    def parse(self, name: str, text: str) -> Any:
        if self.word and text.lower() == self.word:
            return self.word
        if self.is_text:
            return text
        if self.choices:
            return one_of(name, text, self.choices)
        try:
            return int(text) if self.whole else float(text)
        except ValueError:
            kind = "a whole number" if self.whole else "a number"
            raise InputError(
                f"{name} is {shown(text)}; use {kind}{f', or {self.word}' * bool(self.word)}."
            ) from None


REDUCTION_OPTIONS = {"safety": Option(0.0, (), False, word="auto"), "bands": Option(None, (), True)}


def builder_of(baseline: str, kind: str) -> Builder:
    """Return the function that plans the baseline for the kind of problem with this name."""
    table = BASELINES_BY_KIND[kind]
    if baseline not in table.builders:
        nearest = NEAREST.get(baseline, "mean-field")
        raise InputError(f"{table.refusal} The nearest policy that plays this one is {nearest}.")
    return table.builders[baseline]


def options_of(baseline: str, kind: str = "textbook") -> dict[str, Option]:
    _, *parameters = inspect.signature(builder_of(baseline, kind)).parameters.values()
    own = {
        parameter.name: Option(
            parameter.default,
            get_args(parameter.annotation) if get_origin(parameter.annotation) is Literal else (),
            int in (parameter.annotation, *get_args(parameter.annotation)),
            str in get_args(parameter.annotation),
        )
        for parameter in parameters
    }
    if BASELINES_BY_KIND[kind].takes_reduction_options and baseline not in UNREDUCED:
        return own | REDUCTION_OPTIONS
    return own


def parse_options(baseline: str, settings: list[str], kind: str) -> dict[str, Any]:
    """Every option's value, from settings such as "alpha=2" and the defaults."""
    options = options_of(baseline, kind)
    given: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals and name in NAMES:
            raise InputError(f"{name!r} is a policy, not an option; give each policy separately.")
        if name.lower() not in options:
            raise unknown("option", name, options, "" if options else f"{baseline} has no options.")
        name = name.lower()
        if not equals or name in given:
            raise InputError(f"Cannot use {shown(setting)}; write {name}=VALUE, once.")
        given[name] = options[name].parse(name, text)
    return {name: option.default for name, option in options.items()} | given
