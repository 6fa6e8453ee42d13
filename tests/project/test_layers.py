"""The rules of docs/architecture.md on which code may use which."""

import ast
import graphlib
import re
from functools import cache

import pytest
from helpers import ROOT

LAYERS = [
    "support", "compiling", "model", "lp", "files", "problems", "simulation", "valuation", "kinds",
    "env", "baselines", "policies", "selling", "results", "evaluation", "studies", "backtesting",
    "report", "agents", "cli",
]  # fmt: skip
# These folders define, store or build problems, so they may ask a problem what it has.
MAY_ASK = (
    "rm_gym.kinds.",
    "rm_gym.model.",
    "rm_gym.files.",
    "rm_gym.problems.",
    "rm_gym.backtesting.exports.",
    "rm_gym.backtesting.fitting.",
)
FEATURES = {"holding", "cancellations", "price_cv"}
QUESTIONS = {"is_textbook", "has_marks", "has_own_prices"}


@cache
def modules():
    """The syntax tree of each module, under the name that it has when installed."""
    trees = {}
    for top in ("rm_gym", "baselines", "agents"):
        for path in (ROOT / top).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            name = ".".join(parts if top == "rm_gym" else ("rm_gym", *parts))
            trees[name.removesuffix(".__init__")] = ast.parse(path.read_text(encoding="utf-8"))
    return trees


def trees_of(layer):
    return {name: tree for name, tree in modules().items() if name.split(".")[1:2] == [layer]}


def imported_by(tree):
    """Our modules that the code imports anywhere: at the top, in a function, or for types."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in modules() else node.module)
    return found & modules().keys()


def test_every_folder_is_a_layer():
    folders = {name.split(".")[1] for name in modules() if name.count(".") > 1}
    assert folders == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_folder_imports_only_from_those_above_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for name, tree in trees_of(layer).items():
        for target in imported_by(tree):
            assert target.partition(".")[2].partition(".")[0] in allowed, f"{name} uses {target}"


def test_no_import_runs_in_a_circle():
    graph = {name: imported_by(tree) for name, tree in modules().items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def kind_questions(tree):
    """The lines on which the code asks a problem for its features."""
    lines = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            # A backtest's curves have `cancellations` too.
            is_question = node.attr in FEATURES and "curve" not in ast.unparse(node.value)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            is_question = getattr(node.args[1], "value", None) in FEATURES
        else:
            is_question = isinstance(node, ast.Name) and node.id in QUESTIONS
        if is_question:
            lines.append(node.lineno)
    return lines


@pytest.mark.parametrize(
    "code",
    ["problem.holding", "x.problem.cancellations", "is_textbook(p)", "getattr(p, 'holding')"],
)
def test_the_search_for_questions_about_the_kind_finds_them(code):
    assert kind_questions(ast.parse(code)) == [1]


def test_only_kinds_and_the_makers_of_problems_ask_what_a_problem_has():
    others = {name: tree for name, tree in modules().items() if not name.startswith(MAY_ASK)}
    asking = {name: kind_questions(tree) for name, tree in others.items()}
    assert {name: lines for name, lines in asking.items() if lines} == {}


def is_underscored(name):
    return re.match("_[a-zA-Z]", name) is not None


def declared_in(tree):
    """The attributes that the code's own classes declare. Writing to another's declares nothing."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            for member in node.body:
                if isinstance(member, ast.FunctionDef):
                    names.add(member.name)
                elif isinstance(member, ast.AnnAssign):
                    names.add(member.target.id)
                elif isinstance(member, ast.Assign):
                    names |= {ast.unparse(target) for target in member.targets}
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(ast.unparse(node).removeprefix("self."))
    return set(filter(is_underscored, names))


def reached_in(tree):
    """The underscored attributes that the code reads or writes on anything but `self`."""
    nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    names = {node.attr for node in nodes if ast.unparse(node.value) != "self"}
    return set(filter(is_underscored, names))


def test_writing_an_underscored_attribute_does_not_make_it_ones_own():
    tree = ast.parse("result._losses = replace(result._losses)")
    assert (declared_in(tree), reached_in(tree)) == (set(), {"_losses"})


@cache
def declared_anywhere():
    return set().union(*map(declared_in, modules().values()))


@pytest.mark.parametrize("layer", LAYERS)
def test_no_folder_touches_anothers_underscored_names(layer):
    trees = trees_of(layer).values()
    own = set().union(*map(declared_in, trees))
    assert set().union(*map(reached_in, trees)) & (declared_anywhere() - own) == set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rm_gym."):
            assert not any(is_underscored(alias.name) for alias in node.names), node.module


def test_the_baselines_reach_the_lp_only_through_the_planner():
    for name, tree in trees_of("baselines").items():
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        assert "solver" not in {node.attr for node in nodes}, name
