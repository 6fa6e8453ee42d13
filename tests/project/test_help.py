"""`help()` is a manual: it covers every argument, field and result, and its examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import rm_gym
import rm_gym.agents
import rm_gym.generators

MAIN_NAMES = [
    "evaluate", "backtest", "benchmark", "scaling", "bounds", "fit", "rule", "as_agent",
    "load_problem", "Problem", "Result", "NetworkRMEnv", "NetworkRMVectorEnv",
]  # fmt: skip


def public_members():
    """Each public function and class, and each method and property that we wrote for those."""
    found = {}
    for module in (rm_gym.agents, rm_gym.generators, rm_gym):
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isclass(member) or inspect.isroutine(member):
                found[name] = member
    for name, member in list(found.items()):
        bases = member.__mro__ if inspect.isclass(member) else ()
        for base in (one for one in reversed(bases) if one.__module__.startswith("rm_gym")):
            for key, value in vars(base).items():
                value = getattr(value, "__func__", value)
                is_code = inspect.isfunction(value) or isinstance(value, property | cached_property)
                if is_code and not key.startswith("_"):
                    found[f"{name}.{key}"] = value
    return found


MEMBERS = public_members()


def entries(docstring, *sections):
    """The names that the docstring describes in these sections."""
    names = set()
    for section in sections:
        body = re.search(rf"^{section}:\n((?:    .*\n?|\n)*)", docstring, re.MULTILINE)
        names |= set(re.findall(r"^    \**(\w+):", body[1], re.MULTILINE)) if body else set()
    return names


def arguments_of(member):
    if inspect.isclass(member) and (
        issubclass(member, Exception) or getattr(member, "_is_protocol", False)
    ):
        return set()
    names = inspect.signature(member).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


@pytest.mark.parametrize("name", MEMBERS)
def test_each_argument_field_and_result_is_described(name):
    member = MEMBERS[name]
    assert member.__doc__, "It has no docstring of its own."
    docstring = inspect.cleandoc(member.__doc__)
    if isinstance(member, property | cached_property):
        return
    assert arguments_of(member) - entries(docstring, "Args", "Attributes") == set()
    if dataclasses.is_dataclass(member):
        fields = {one.name for one in dataclasses.fields(member) if not one.name.startswith("_")}
        assert fields - entries(docstring, "Args", "Attributes") == set()
    nothing = (None, "None")  # Where annotations are postponed, they are text.
    if inspect.isfunction(member) and inspect.signature(member).return_annotation not in nothing:
        assert re.search(r"^(Returns|Yields):$", docstring, re.MULTILINE)


@pytest.mark.parametrize("name", MAIN_NAMES)
def test_the_main_names_have_an_example(name):
    assert ">>>" in MEMBERS[name].__doc__


@pytest.mark.usefixtures("quick_training")
@pytest.mark.parametrize(
    "name", [name for name, one in MEMBERS.items() if ">>>" in (one.__doc__ or "")]
)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        MEMBERS[name].__doc__, {"__name__": "__main__"}, name, None, None
    )
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
