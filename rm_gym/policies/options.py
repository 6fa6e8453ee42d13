"""A baseline's options, as written after its name: `t2,admission=counter`.

A baseline's builder is the function that plans it for a problem, and the builder's keyword
arguments are the options. Each annotation says how the text is read: a `Literal` is a choice of
words, an `int` is a whole number, a union with `str` is any text, and all else is a number.
"""

import inspect
from typing import Any, Literal, NamedTuple, get_args, get_origin

from rm_gym.baselines.table import (
    BASELINE_NAMES,
    BASELINES_BY_KIND,
    NEAREST_BASELINE,
    UNREDUCED_BASELINES,
    Builder,
)
from rm_gym.support.errors import InputError, one_of, shown, unknown_name_error


class Option(NamedTuple):
    """One option of a baseline: its default, and the values that it takes."""

    default: str | float | None  # None if the policy works it out from the problem
    choices: tuple[str, ...] = ()  # empty unless the option is a choice of words
    whole: bool = False  # whether a number must be whole
    is_text: bool = False  # whether any text will do, such as a path
    word: str = ""  # a word that may stand in place of a number, such as "auto"

    def parse(self, name: str, text: str) -> str | float:
        """Return the value that the text stands for. Errors call the option `name`."""
        if self.word and text.lower() == self.word:
            return self.word
        if self.is_text:
            return text
        if self.choices:
            return one_of(name, text, self.choices)
        try:
            return int(text) if self.whole else float(text)
        except ValueError:
            allowed = "a whole number" if self.whole else "a number"
            if self.word:
                allowed += f", or {self.word}"
            raise InputError(f"{name} is {shown(text)}; use {allowed}.") from None


# The reduction lets a textbook baseline play real bookings (see `baselines/planning/reduction.py`).
# These options go to the reduction, and not to the baseline's builder.
REDUCTION_OPTIONS = {
    "safety": Option(default=0.0, word="auto"),
    "bands": Option(default=None, whole=True),
}


def builder_of(baseline: str, kind: str) -> Builder:
    """Return the function that plans the baseline for the kind of problem with this name."""
    table = BASELINES_BY_KIND[kind]
    if baseline not in table.builders:
        nearest = NEAREST_BASELINE.get(baseline, "mean-field")
        raise InputError(f"{table.refusal} The nearest policy that plays this one is {nearest}.")
    return table.builders[baseline]


def options_of(baseline: str, kind: str = "textbook") -> dict[str, Option]:
    """Return the options that the baseline has on the kind of problem with this name."""
    _problem, *parameters = inspect.signature(builder_of(baseline, kind)).parameters.values()
    options = {parameter.name: _option_from(parameter) for parameter in parameters}
    if BASELINES_BY_KIND[kind].takes_reduction_options and baseline not in UNREDUCED_BASELINES:
        return options | REDUCTION_OPTIONS
    return options


def _option_from(parameter: inspect.Parameter) -> Option:
    annotation = parameter.annotation
    members = get_args(annotation)  # the words of a Literal, or the types of a union
    return Option(
        default=parameter.default,
        choices=members if get_origin(annotation) is Literal else (),
        whole=annotation is int or int in members,
        is_text=str in members,
    )


def parse_options(baseline: str, settings: list[str], kind: str) -> dict[str, Any]:
    """Return every option's value, from settings such as "alpha=2" and from the defaults."""
    options = options_of(baseline, kind)
    given: dict[str, str | float] = {}
    for setting in settings:
        written_name, equals_sign, text = (part.strip() for part in setting.partition("="))
        if not equals_sign and written_name in BASELINE_NAMES:
            raise InputError(
                f"{written_name!r} is a policy, not an option; give each policy separately."
            )
        name = written_name.lower()
        if name not in options:
            hint = "" if options else f"{baseline} has no options."
            raise unknown_name_error("option", written_name, options, hint)
        if not equals_sign or name in given:
            raise InputError(f"Cannot use {shown(setting)}; write {name}=VALUE, once.")
        given[name] = options[name].parse(name, text)
    defaults = {name: option.default for name, option in options.items()}
    return defaults | given


def check_options_on_any_kind(baseline: str, settings: list[str]) -> None:
    """Raise the first kind's error, unless the settings suit the baseline on some kind."""
    refusals = []
    for kind, table in BASELINES_BY_KIND.items():
        if baseline not in table.builders:
            continue
        try:
            parse_options(baseline, settings, kind)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return
    raise refusals[0]
