"""The package's errors, and checks of single values that raise them."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


class InputError(ValueError):
    """A value, name or file that cannot be used. The message says what to change."""


class PolicyError(RuntimeError):
    """A user's policy failed. The message names the policy and the episode."""


class SolverError(ArithmeticError):
    """An LP or integer program could not be solved. The message says what to change."""


class MissingExtraError(ImportError):
    """An optional dependency is absent. The message gives the install command."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> "MissingExtraError":
        return cls(
            f"{purpose} needs the {extra!r} extra. "
            f'In your clone of rm-gym, run: pip install ".[{extra}]"'
        )


class InputWarning(UserWarning):
    """The input was used, under an assumption that the user should check."""


class Caution(str):
    """A note that could change the conclusion."""


def cautions_first(notes: Iterable[str]) -> list[str]:
    return sorted(notes, key=lambda note: not isinstance(note, Caution))


def marked(notes: Iterable[str], cautions: Collection[str]) -> list[str]:
    return [f"Caution: {note}" if note in cautions else note for note in notes]


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * int(count != 1)}"


def plain(value: Any) -> Any:
    """The value with Python's numbers and lists in place of NumPy's, at any depth."""
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if isinstance(value, Mapping):
        return {plain(key): plain(part) for key, part in value.items()}
    is_numpy = type(value).__module__ == "numpy" and hasattr(value, "tolist")
    return value.tolist() if is_numpy else value


def shown(value: object) -> str:
    """A value as messages quote it: short, with control characters escaped."""
    return _SHORT.repr(
        value.item() if isinstance(value, numbers.Number) and hasattr(value, "item") else value
    )


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a name outside `known`, suggesting the nearest one."""
    names = list(known)
    by_folded = {option.casefold(): option for option in names}
    nearest = difflib.get_close_matches(str(name)[:200].casefold(), by_folded, n=1, cutoff=0.5)
    parts = [f"Unknown {kind} {shown(name)}."]
    if nearest:
        parts.append(f"Did you mean {by_folded[nearest[0]]!r}?")
    if names:
        listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
        parts.append(f"Choose from: {listed}.")
    return InputError(" ".join([*parts, hint]).strip())


def one_of(kind: str, name: object, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    value = plain(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} is {shown(value)}; use a whole number {span}.")


def positive_number(name: str, value: object, below: float = math.inf) -> float:
    value = plain(value)
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_real and 0 < value < min(below, 1e300):
        return float(value)
    span = "a finite number above 0" if below == math.inf else f"a number between 0 and {below:g}"
    raise InputError(f"{name} is {shown(value)}; use {span}.")


def check_format(found: object, newest: int, place: object) -> None:
    """Refuse a stored file whose format number this release does not know."""
    if not isinstance(found, int | float) or isinstance(found, bool) or found < 1 or found % 1:
        raise InputError(f"{place}: format is {shown(found)}; use the number {newest}.")
    if found > newest:
        raise InputError(
            f"{place} has format {found}, and this release reads up to format {newest}. "
            "Upgrade rm-gym."
        )
