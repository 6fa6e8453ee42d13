"""Text and pictures of an env: the time, the waiting request and a bar for each resource."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from rm_gym.env.mixed_engine import AnyEngine
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Bytes, Floats
from rm_gym.support.errors import one_of
from rm_gym.support.terminal import printable

RenderMode = Literal["ansi", "rgb_array", "human"]
RENDER_MODES: tuple[RenderMode, ...] = get_args(RenderMode)
RENDER_FPS = 10

_BAR_WIDTH = 30  # characters
_MOST_LABELLED_BARS = 20
_LONGEST_LABEL = 12  # characters
_ORANGE = "#E69F00"
_BLUE = "#56B4E9"


class _Scene(NamedTuple):
    """What is drawn of one lane."""

    problem: Problem
    heading: str
    remaining: Floats  # [resource]
    requested: Floats  # [resource] what the waiting request would use


def check_render_mode(mode: str | None) -> str | None:
    """Return the mode, or raise an `InputError` if it is neither known nor None."""
    if mode is None:
        return None
    return one_of("render_mode", mode, RENDER_MODES)


def render_lane(engine: AnyEngine, lane: int, mode: str | None) -> str | Bytes | None:
    """Return text for "ansi" or a picture for "rgb_array". For "human", print the text instead."""
    if mode is None:
        return None
    scene = _scene_of(engine, lane)
    if mode == "rgb_array":
        return _picture(scene)
    if mode == "ansi":
        return _text(scene)
    print(_text(scene))
    return None


def _scene_of(engine: AnyEngine, lane: int) -> _Scene:
    playing_engine, its_lane = engine.playing_engine_and_lane(lane)
    problem = playing_engine.source.problem
    books = engine.books
    j = int(books.customer_class[lane])
    if j < problem.num_classes:
        price = playing_engine.books.price[its_lane]
        request = f"request of class {problem.class_names[j]}, price {price:g}"
        if not books.action_mask[lane, 1]:
            request += " (does not fit)"
        requested = problem.usage[:, j]
    else:
        request = "no more requests"
        requested = np.zeros(problem.num_resources)
    return _Scene(
        problem=problem,
        heading=printable(f"time {books.time[lane]:.3f}: {request}"),
        remaining=books.remaining[lane, : problem.num_resources],
        requested=requested,
    )


def _shares_left(scene: _Scene) -> Floats:
    """Return the share of each capacity that is left, which is 0 where it is overbooked."""
    capacities = scene.problem.capacities
    return np.maximum(scene.remaining, 0.0) / np.where(capacities > 0, capacities, 1.0)


def _captions(scene: _Scene) -> list[str]:
    """Return the words beside each resource's bar, such as "7 of 10 left, 1 requested"."""
    captions = []
    for left, capacity, requested in zip(
        scene.remaining, scene.problem.capacities, scene.requested, strict=True
    ):
        if left >= 0:
            caption = f"{left:g} of {capacity:g} left"
        else:
            caption = f"{capacity:g} overbooked by {-left:g}"
        if requested:
            caption += f", {requested:g} requested"
        captions.append(caption)
    return captions


def _text(scene: _Scene) -> str:
    names = [printable(name) for name in scene.problem.resource_names]
    name_width = max(map(len, names))
    lines = [scene.heading]
    for name, share, caption in zip(names, _shares_left(scene), _captions(scene), strict=True):
        bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
        lines.append(f"  {name:<{name_width}} {bar} {caption}")
    return "\n".join(lines) + "\n"


def _picture(scene: _Scene) -> Bytes:
    """Return a bar chart of the scene, as [row, column, colour]."""
    # Matplotlib is slow to import, and few envs draw.
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    problem = scene.problem
    figure = Figure(figsize=(6.4, 4.0), dpi=100)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0.17, 0.13, 0.79, 0.75), xlim=(0, 1), yticks=[])
    rows = np.arange(problem.num_resources)
    axes.barh(rows, _shares_left(scene), color=np.where(scene.requested > 0, _ORANGE, _BLUE))
    if problem.num_resources <= _MOST_LABELLED_BARS:
        labels = [printable(name)[:_LONGEST_LABEL] for name in problem.resource_names]
        axes.set_yticks(rows, labels, parse_math=False)
        for row, caption in enumerate(_captions(scene)):
            axes.text(0.02, row, caption, va="center")
    axes.invert_yaxis()
    axes.set_title(scene.heading, loc="left", fontsize=11, parse_math=False)
    axes.set_xlabel("Share of capacity left (orange: requested)")
    canvas.draw()  # type: ignore[no-untyped-call]
    rgba = np.array(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    return rgba[..., :3].copy()
