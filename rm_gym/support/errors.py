"""The package's errors and warnings, the wording of messages, and checks of single values.

A message names the value that is wrong and then says what to change, as in
"episodes is 0; use a whole number of at least 1."
"""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, cast

_SHORT_REPR = reprlib.Repr()
_SHORT_REPR.maxstring = 80
_SHORT_REPR.maxother = 80

_NUMBERS_AND_QUOTED_NAMES = re.compile(r"[\d,.]+|'[^']*'")
_MOST_NAMES_LISTED = 30
_MOST_LETTERS_COMPARED = 200  # Comparing names takes quadratic time.
_LEAST_SIMILARITY = 0.5  # A suggestion must score this on difflib's scale, from 0 to 1.
_LARGEST_FLOAT = 1e300  # A Python integer can be too large to convert to a float.

_Name = TypeVar("_Name", bound=str)


class InputError(ValueError):
    """A value, name or file cannot be used.

    The message says what is wrong and what to change. For a file, the message also gives the row
    and column, the line or the key. This is a `ValueError`, so `except ValueError` catches it too.

    Args:
        *args: The message, as for any exception.

    Example:
        >>> import rm_gym
        >>> try:
        ...     rm_gym.sample_arrivals("two-class", episodes=0)
        ... except rm_gym.InputError as error:
        ...     print(error)
        episodes is 0; use a whole number of at least 1.
    """


class PolicyError(RuntimeError):
    """A user's policy failed, or a worker process died while playing policies.

    If the policy raised an error, the message names the policy, the episode if one was under way,
    and the line of the user's code. Within one process, `__cause__` is the policy's own error.

    Args:
        *args: The message, as for any exception.
    """


class SolverError(ArithmeticError):
    """An LP or integer program could not be solved. The message gives the cause."""


class MissingExtraError(ImportError):
    """An optional dependency is absent. The message gives the install command."""

    @classmethod
    def of(cls, extra: str, purpose: str) -> "MissingExtraError":
        """Return the error for a `purpose`, such as "Training", that needs one of pip's extras."""
        return cls(
            f"{purpose} needs the {extra!r} extra. "
            f'In your clone of rm-gym, run: pip install ".[{extra}]"'
        )


class InputWarning(UserWarning):
    """The input was used, but under an assumption that the user should check.

    For example, a file's encoding was guessed, or one of its columns was left out. The message
    says what was assumed. To refuse such input instead, call
    `warnings.simplefilter("error", rm_gym.InputWarning)`.

    Args:
        *args: The message, as for any warning.
    """


class Caution(str):
    """A note on a result that could change the reader's conclusion. Other notes are plain `str`."""


class OpeningCaution(Caution):
    """A caution so grave that it comes before the conclusion, as when most rows were left out."""


def cautions_first(notes: Iterable[str]) -> list[str]:
    """Return the notes with the cautions in front, the gravest first, and otherwise in order."""
    return sorted(
        notes,
        key=lambda note: (not isinstance(note, OpeningCaution), not isinstance(note, Caution)),
    )


def with_caution_labels(notes: Iterable[str], cautions: Collection[str]) -> list[str]:
    """Return the notes, with "Caution: " before each one that is among the `cautions`."""
    return [f"Caution: {note}" if note in cautions else note for note in notes]


def first_few(items: list[str], most: int) -> str:
    """Return a list for a message, such as "a, b, ...", with no more than `most` items."""
    listed = ", ".join(items[:most])
    if len(items) > most:
        listed += ", ..."
    return listed


def counted(count: int, thing: str) -> str:
    """Return a count with its noun, such as "1 row" or "2,000 rows"."""
    plural = f"{thing}es" if thing.endswith("s") else f"{thing}s"
    return f"{count:,} {thing if count == 1 else plural}"


def without_numpy(value: Any) -> Any:
    """Return the value with Python's numbers and lists in place of NumPy's, at any depth."""
    if type(value) in (list, tuple):
        return type(value)(map(without_numpy, value))
    if isinstance(value, Mapping):
        return {without_numpy(key): without_numpy(part) for key, part in value.items()}
    is_numpy = type(value).__module__ == "numpy" and hasattr(value, "tolist")
    return value.tolist() if is_numpy else value


def shown(value: object) -> str:
    """Return a value as messages quote it: short, and with control characters escaped."""
    if isinstance(value, numbers.Number) and hasattr(value, "item"):
        value = value.item()  # NumPy's own repr of 2 would be "np.int64(2)".
    return _SHORT_REPR.repr(value)


def unknown_name_error(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """Return the error for a name that is not among the `known` ones, and suggest the nearest.

    With the kind "class", a message reads "Unknown class 'hgh'. Did you mean 'high'? Choose from:
    high, low." The `hint` follows as a last sentence.
    """
    names = list(known)
    sentences = [f"Unknown {kind} {shown(name)}."]
    nearest = _nearest_name(str(name), names)
    if nearest is not None:
        sentences.append(f"Did you mean {nearest!r}?")
    if names:
        sentences.append(f"Choose from: {first_few(names, _MOST_NAMES_LISTED)}.")
    return InputError(" ".join([*sentences, hint]).strip())


def _nearest_name(typed: str, names: list[str]) -> str | None:
    """Return the name that is most like the typed one, ignoring case, or None if none is close."""
    by_lower_case = {name.casefold(): name for name in names}
    matches = difflib.get_close_matches(
        typed[:_MOST_LETTERS_COMPARED].casefold(), by_lower_case, n=1, cutoff=_LEAST_SIMILARITY
    )
    return by_lower_case[matches[0]] if matches else None


def one_of(kind: str, name: object, known: Collection[_Name]) -> _Name:
    """Return the name if it is among the `known` ones, and otherwise raise `InputError`."""
    if not isinstance(name, str) or name not in known:
        raise unknown_name_error(kind, name, known)
    return cast(_Name, name)


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """Return the value as an `int` from `least` to `most` inclusive, or raise `InputError`.

    Booleans and floats are refused, even 2.0.
    """
    value = without_numpy(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} is {shown(value)}; use a whole number {allowed}.")


def positive_number(name: str, value: object, below: float = math.inf) -> float:
    """Return the value as a `float` strictly between 0 and `below`, or raise `InputError`."""
    value = without_numpy(value)
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_real and 0 < value < min(below, _LARGEST_FLOAT):
        return float(value)
    if below == math.inf:
        raise InputError(f"{name} is {shown(value)}; use a finite number above 0.")
    raise InputError(f"{name} is {shown(value)}; use a number between 0 and {below:g}.")


def without_details(note: str) -> str:
    """Return a note without its numbers and quoted names, so that like notes are equal."""
    return _NUMBERS_AND_QUOTED_NAMES.sub("", note)


@contextmanager
def reporting_damage(path: object) -> Iterator[None]:
    """Turn what goes wrong in reading the values of a saved file into an `InputError`."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or save it again."
        ) from None


def check_format(found: object, newest: int, place: object) -> None:
    """Refuse a stored file unless its format number is whole, and from 1 to `newest`.

    `found` is the number in the file, which may be written 1.0. `place` names the file in messages.
    """
    if not isinstance(found, int | float) or isinstance(found, bool) or found < 1 or found % 1 != 0:
        raise InputError(
            f"{place}: format is {shown(found)}; use a whole number, at most {newest}."
        )
    if found > newest:
        raise InputError(
            f"{place} has format {found}, and this release reads up to format {newest}. "
            "Upgrade rm-gym."
        )
