"""What all figures share: their look, a colour per policy, and safe saving."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rm_gym.support.errors import InputError
from rm_gym.support.files import PathLike, atomic_file, check_writable
from rm_gym.support.terminal import printable

# Okabe and Ito's palette, then Paul Tol's; both suit colour-blind readers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
)  # fmt: skip
_FIXED = {
    "t2": (BLUE, "o"),
    "lp": (VERMILION, "s"),
    "oa": (GREEN, "^"),
    "fp": (PURPLE, "D"),
    "relaxed-t2": (ORANGE, "v"),
    "t2,admission=counter": (SKY, "P"),
}
_SPARE_COLOURS = ("#332288", "#999933", "#882255", "#000000", "#44AA99", "#AA4499", "#888888")
_SPARE_MARKERS = "X<>ph*"
_FORMATS = ("png", "pdf", "svg")
_ONE_FIGURE = threading.RLock()  # The settings are global, so threads take turns.
_STYLE: Any = {
    "text.parse_math": False,  # Names such as $x^$ are text.
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "rm-gym",
}


def styles(policies: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Line options per policy. The paper's policies look the same in every figure."""
    others = [name for name in policies if name not in _FIXED]
    spare = {
        name: (_SPARE_COLOURS[at % len(_SPARE_COLOURS)], _SPARE_MARKERS[at % len(_SPARE_MARKERS)])
        for at, name in enumerate(others)
    }
    looks = _FIXED | spare
    return {name: {"color": looks[name][0], "marker": looks[name][1]} for name in policies}


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """A figure that leaves pyplot and the user's settings alone. Save it inside the block."""
    with _ONE_FIGURE, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=(width, height), layout="constrained")


def label(name: str, most: int = 28) -> str:
    name = printable(name).replace("\n", " ")
    return name if len(name) <= most else name[: most - 1] + "…"


def plain_ticks(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def log_y(axes: Axes) -> None:
    """A logarithmic y axis, labelled with plain numbers."""
    axes.set_yscale("log")
    label_log_axis(axes.yaxis, most_ticks=5)


def label_log_axis(axis: Any, most_ticks: int) -> None:
    """Label a logarithmic axis with plain numbers: at least two, however short its range is."""
    low, high = axis.get_view_interval()
    if high / low < 6:
        axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10], min_n_ticks=2))
    elif high / low < 30:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif high / low < 300:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    plain_ticks(axis)
    axis.set_minor_formatter(NullFormatter())


def check_figure_path(path: PathLike) -> str:
    """The format that the path names."""
    kind = Path(path).suffix[1:].lower()
    if kind not in _FORMATS:
        raise InputError(f"Cannot write a figure as {path}; end the name in .png, .pdf or .svg.")
    check_writable(path)
    return kind


def render(figure: Figure, kind: str) -> bytes:
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    out = io.BytesIO()
    figure.savefig(out, format=kind, dpi=160, metadata=undated)
    return out.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    content = render(figure, check_figure_path(path))
    with atomic_file(path) as file:
        file.write(content)


def save_for_print(figure: Figure, stem: Path) -> None:
    for suffix in (".png", ".pdf"):
        save(figure, stem.with_name(stem.name + suffix))
