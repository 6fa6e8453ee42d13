"""Pictures of an env: the time, the request and the capacity left."""

import numpy as np

from rm_gym.env.mixed_engine import AnyEngine
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Bytes, Floats
from rm_gym.support.errors import one_of
from rm_gym.support.terminal import printable

RENDER_MODES = ("ansi", "rgb_array", "human")
RENDER_FPS = 10

_BAR_WIDTH = 30
_MOST_LABELS = 20


def check_render_mode(mode: str | None) -> str | None:
    return None if mode is None else one_of("render_mode", mode, RENDER_MODES)


def render_lane(engine: AnyEngine, lane: int, mode: str | None) -> str | Bytes | None:
    if mode is None:
        return None
    seat, place = engine.seat(lane)
    problem, books = seat.source.problem, engine.books
    j, remaining = int(books.customer_class[lane]), books.remaining[lane, : problem.num_resources]
    request, wanted = "no more requests", np.zeros(problem.num_resources)
    if j < problem.num_classes:
        request = f"request of class {problem.class_names[j]}, price {seat.books.price[place]:g}"
        request += "" if books.action_mask[lane, 1] else " (does not fit)"
        wanted = problem.usage[:, j]
    heading = printable(f"time {books.time[lane]:.3f}: {request}")
    if mode == "rgb_array":
        return _picture(problem, heading, remaining, wanted)
    text = _text(problem, heading, remaining, wanted)
    if mode == "ansi":
        return text
    print(text)
    return None


def _shares(problem: Problem, remaining: Floats) -> Floats:
    return np.maximum(remaining, 0.0) / np.where(problem.capacities > 0, problem.capacities, 1.0)


def _amount(left: float, capacity: float, wanted: float) -> str:
    state = (
        f"{left:g} of {capacity:g} left" if left >= 0 else f"{capacity:g} overbooked by {-left:g}"
    )
    return state + (f", {wanted:g} requested" if wanted else "")


def _text(problem: Problem, heading: str, remaining: Floats, wanted: Floats) -> str:
    names = [printable(name) for name in problem.resource_names]
    width = max(map(len, names))
    amounts = map(_amount, remaining, problem.capacities, wanted)
    lines = [heading]
    for name, share, amount in zip(names, _shares(problem, remaining), amounts, strict=True):
        bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
        lines.append(f"  {name:<{width}} {bar} {amount}")
    return "\n".join(lines) + "\n"


def _picture(problem: Problem, heading: str, remaining: Floats, wanted: Floats) -> Bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.0), dpi=100)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0.17, 0.13, 0.79, 0.75), xlim=(0, 1), yticks=[])
    rows = np.arange(problem.num_resources)
    axes.barh(rows, _shares(problem, remaining), color=np.where(wanted > 0, "#E69F00", "#56B4E9"))
    if problem.num_resources <= _MOST_LABELS:
        labels = [printable(name)[:12] for name in problem.resource_names]
        axes.set_yticks(rows, labels, parse_math=False)
        for row, amount in enumerate(map(_amount, remaining, problem.capacities, wanted)):
            axes.text(0.02, row, amount, va="center")
    axes.invert_yaxis()
    axes.set_title(heading, loc="left", fontsize=11, parse_math=False)
    axes.set_xlabel("Share of capacity left (orange: requested)")
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
