"""The axes that vary an option of a policy, such as `t2.alpha`.

The part before the last dot is the policy's name in the sweep. If no policy has that name, the axis
varies every policy that is built from the baseline, or the rule's function, of that name. So
`t2.alpha` finds "t2,admission=counter", and `patient.share` finds "examples/patient.py:patient".
"""

from collections.abc import Mapping

from rm_gym.baselines.table import BASELINE_NAMES, BASELINES_BY_KIND
from rm_gym.kinds import kind_of
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.policies.loading import check_spelling, load_policy, policy_from_text
from rm_gym.policies.options import options_of
from rm_gym.policies.rules import Rule
from rm_gym.policies.runs import as_runs
from rm_gym.studies.sweeps.axes import Axes, AxisValue, Cell, cell_label, value_label
from rm_gym.support.errors import InputError, shown, unknown_name_error


def is_option_axis(axis: str) -> bool:
    return "." in axis


class CellPolicies:
    """The maker of each cell's policies.

    Args:
        policies: The policies by name, as the user gave them.
        axes: The axes of options, with their values.

    Raises:
        InputError: If an axis names no option of any policy, or has a value that it cannot take.
    """

    def __init__(self, policies: Mapping[str, object], axes: Axes) -> None:
        self._policies = dict(policies)
        self._varied: dict[str, list[str]] = {}  # by axis: the names of the policies that it varies
        if axes:
            self._policies = {name: _imported_rule(policy) for name, policy in policies.items()}
        for axis, values in axes.items():
            self._varied[axis] = self._names_meant_by(axis)
            for name in self._varied[axis]:
                _check_option(name, self._policies[name], axis, values)

    def of(self, cell: Cell) -> dict[str, object]:
        """Return the policies by name, with the cell's values of their options."""
        policies = dict(self._policies)
        for axis, names in self._varied.items():
            for name in names:
                policies[name] = _with_option(policies[name], _option_in(axis), cell[axis])
        return policies

    def _names_meant_by(self, axis: str) -> list[str]:
        wanted, _, _ = axis.rpartition(".")
        if wanted in self._policies:
            return [wanted]
        names = [name for name, policy in self._policies.items() if _own_name(policy) == wanted]
        if not names:
            hint = f"The axis {shown(axis)} must begin with a policy of the sweep."
            raise unknown_name_error("policy", wanted, self._policies, hint)
        return names


def _option_in(axis: str) -> str:
    _, _, option = axis.rpartition(".")
    return option


def _imported_rule(policy: object) -> object:
    """Return the rule that text such as "file.py:name" stands for, or else the policy as it is."""
    if not isinstance(policy, str) or _has_options(policy):
        return policy
    names_training_runs = as_runs(policy) is not policy
    if names_training_runs:
        return policy
    found = policy_from_text(policy)
    return found if isinstance(found, Rule) else policy


def _has_options(policy: object) -> bool:
    """Say whether the policy is a baseline or a rule, which are the only ones with options."""
    return _own_name(policy) != ""


def _options_set_in(policy: object) -> list[str]:
    """Return the options that a baseline's text or a rule has already been given."""
    text = policy.__name__ if isinstance(policy, Rule) else str(policy).lower()
    _, *settings = text.split(",")
    return [setting.partition("=")[0].strip() for setting in settings]


def _own_name(policy: object) -> str:
    """Return the name of a baseline or of a rule's function, or "" for any other policy."""
    if isinstance(policy, Rule):
        return policy.function.__name__
    if isinstance(policy, str):
        baseline = policy.split(",")[0].strip()
        if baseline in BASELINE_NAMES:
            return baseline
    return ""


def _with_option(policy: object, option: str, value: AxisValue) -> object:
    """Return a rule or a baseline's text, with one more option set."""
    if isinstance(policy, Rule):
        return policy.options(**{option: value})
    # A label would round a float, while `repr` keeps every digit.
    text = repr(value) if isinstance(value, float) else value_label(value)
    return f"{policy},{option}={text}"


def _check_option(name: str, policy: object, axis: str, values: list[AxisValue]) -> None:
    """Raise an `InputError` unless the policy has the axis's option, and can take every value."""
    option = _option_in(axis)
    if not _has_options(policy):
        raise InputError(
            f"The axis {shown(axis)} varies {shown(name)}, which has no options. Only baselines "
            "and a @rm_gym.rule have them."
        )
    if option in _options_set_in(policy):
        raise InputError(
            f"{shown(name)} sets {option}, which the axis {shown(axis)} would vary. Leave the "
            "option out, or begin the axis with the name of another policy of the sweep."
        )
    for value in values:
        try:
            varied = _with_option(policy, option, value)
            if isinstance(varied, str):
                check_spelling(varied)
                _check_range(_own_name(policy), option, value)
        except InputError as error:
            raise InputError(f"At {cell_label({axis: value})}: {error}") from None


def _check_range(baseline: str, option: str, value: AxisValue) -> None:
    """Refuse a value that a baseline takes on no problem, such as a negative `alpha`.

    A baseline checks its options only while it plans, and a refusal then would merely leave a gap.
    So it plans here for a problem so small that only a bad option can cause a refusal.
    """
    one_seat = Problem(prices=[2, 1], rates=[1, 1], capacities=[1], usage=[[1, 1]])
    one_server = one_seat.replace(holding=Holding(mean=0.5))
    refusals = []
    for problem in (one_seat, one_server):
        kind = kind_of(problem).name
        if baseline not in BASELINES_BY_KIND[kind].builders:
            continue
        known = options_of(baseline, kind).get(option.lower())
        # Whether text is right, such as a level for each class, depends on the problem.
        if known is None or known.is_text:
            continue
        try:
            load_policy(_with_option(baseline, option, value), problem, baseline)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return
    if refusals:
        raise refusals[0]
