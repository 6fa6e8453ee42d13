"""A baseline's options, as written after its name: `t2,admission=counter`."""

import inspect
from typing import Any, Literal, NamedTuple, get_args, get_origin

from rm_gym.baselines.table import BASELINES, NAMES, NEAREST, UNREDUCED, WITH_HOLDING, Builder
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


def builder_of(baseline: str, holding: bool) -> Builder:
    table = WITH_HOLDING if holding else BASELINES
    if baseline not in table:
        raise InputError(
            f"It plays only problems {'without' if holding else 'with'} holding. The nearest "
            f"policy that plays this one is {NEAREST.get(baseline, 'mean-field')}."
        )
    return table[baseline]


def options_of(baseline: str, holding: bool = False) -> dict[str, Option]:
    _, *parameters = inspect.signature(builder_of(baseline, holding)).parameters.values()
    own = {
        parameter.name: Option(
            parameter.default,
            get_args(parameter.annotation) if get_origin(parameter.annotation) is Literal else (),
            int in (parameter.annotation, *get_args(parameter.annotation)),
            str in get_args(parameter.annotation),
        )
        for parameter in parameters
    }
    return own if holding or baseline in UNREDUCED else own | REDUCTION_OPTIONS


def parse_options(baseline: str, settings: list[str], holding: bool) -> dict[str, Any]:
    """Every option's value, from settings such as "alpha=2" and the defaults."""
    options = options_of(baseline, holding)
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
