"""What all figures share: their look, a colour for each policy, plain axes, and saving.

Figures are drawn without pyplot, so they open no window and leave the user's own figures alone. A
saved figure holds no date and no random ids, so the same data always gives the same bytes.

A public `plot_*` draws inside `new_figure`, and ends with `return finish_figure(figure, path)`.
"""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypedDict

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

from rm_gym.support.errors import InputError
from rm_gym.support.files import PathLike, atomic_file, check_writable
from rm_gym.support.sheets import even_rows
from rm_gym.support.terminal import short_label


class PolicyStyle(TypedDict):
    """The keywords of `Axes.plot` that tell one policy's line from another's."""

    color: str
    marker: str


# These are from Okabe and Ito's palette, and the spare colours mostly from Paul Tol's. Both suit
# colour-blind readers.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
_SPARE_COLOURS = ("#332288", "#999933", "#882255", "#000000", "#44AA99", "#AA4499", "#888888")
_SPARE_MARKERS = ("X", "<", ">", "p", "h", "*")
_PAPER_POLICY_STYLES = {
    "t2": PolicyStyle(color=BLUE, marker="o"),
    "lp": PolicyStyle(color=VERMILION, marker="s"),
    "oa": PolicyStyle(color=GREEN, marker="^"),
    "fp": PolicyStyle(color=PURPLE, marker="D"),
    "relaxed-t2": PolicyStyle(color=ORANGE, marker="v"),
    "t2,admission=counter": PolicyStyle(color=SKY, marker="P"),
}

_MOST_LEGEND_COLUMNS = 5
_INCHES_PER_LETTER = 0.08
_INCHES_BESIDE_A_LABEL = 0.7
_INCHES_PER_LEGEND_ROW = 0.21

_FILE_FORMATS = ("png", "pdf", "svg")
_DOTS_PER_INCH = 160
_POINTS_PER_INCH = 72
_MOST_LETTERS_PER_INCH = 16
_COMMA_BEFORE_WORD = re.compile(",(?=[a-zA-Z])")
_NOTEBOOK_PIXELS_PER_INCH = 96  # A notebook shrinks the image to this, so that it stays sharp.
_METADATA_WITHOUT_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}

_SETTINGS_LOCK = threading.RLock()  # Matplotlib's settings are global, so threads take turns.
_SETTINGS: dict[Any, Any] = {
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
    "pdf.fonttype": 42,  # This embeds TrueType fonts, as publishers ask.
    "svg.fonttype": "none",  # Text stays text, which a browser shows in any script.
    "svg.image_inline": True,  # Otherwise an image in an SVG would be a file of its own.
    "svg.hashsalt": "rm-gym",  # Without a salt, the ids in an SVG are random.
}


def policy_styles(policies: Sequence[str]) -> dict[str, PolicyStyle]:
    """Give each policy a colour and a marker. The paper's policies look the same in all figures."""
    styles = dict(_PAPER_POLICY_STYLES)
    others = [name for name in policies if name not in _PAPER_POLICY_STYLES]
    for position, name in enumerate(others):
        styles[name] = PolicyStyle(
            color=_SPARE_COLOURS[position % len(_SPARE_COLOURS)],
            marker=_SPARE_MARKERS[position % len(_SPARE_MARKERS)],
        )
    return {name: styles[name] for name in policies}


@contextmanager
def _our_settings() -> Iterator[None]:
    """Put our settings in the place of the user's, until the block ends."""
    with _SETTINGS_LOCK, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # A user's names may be in a script that Matplotlib's own font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class StyledFigure(Figure):
    """A Matplotlib figure that keeps rm-gym's look wherever it is drawn, and shows in a notebook.

    Matplotlib makes ticks and chooses fonts only when it measures, draws or saves a figure. A user
    may do that long after `new_figure`, so each of those steps brings our settings back.
    """

    def draw(self, renderer: RendererBase) -> None:
        with _our_settings():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Bbox:
        with _our_settings():
            return super().get_tightbbox(*args, **kwargs)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with _our_settings():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Return the image for a notebook, which would otherwise need pyplot to show a figure."""
        width = round(self.get_figwidth() * _NOTEBOOK_PIXELS_PER_INCH)
        return render(self, "png"), {"width": width}


@contextmanager
def new_figure(
    width: float, height: float, layout: Literal["constrained", "none"] = "constrained"
) -> Iterator[Figure]:
    """Yield a figure of this size in inches. Fill it inside the block, where our settings hold."""
    with _our_settings():
        figure = StyledFigure(figsize=(width, height))
        figure.set_layout_engine(layout)
        yield figure


def add_legend_below(figure: Figure, axes: Axes, policies: Sequence[str]) -> None:
    """Give the figure one legend, from a panel that has a line for each of the policies.

    The legend has as many columns as fit, and the figure grows for each row after the first.
    """
    labels = [short_label(name, max_length=40) for name in policies]
    column_width = _INCHES_BESIDE_A_LABEL + _INCHES_PER_LETTER * max(map(len, labels))
    most_columns = min(max(int(figure.get_figwidth() / column_width), 1), _MOST_LEGEND_COLUMNS)
    rows, columns = even_rows(len(labels), most_columns)
    figure.set_figheight(figure.get_figheight() + _INCHES_PER_LEGEND_ROW * (rows - 1))
    figure.legend(axes.get_lines(), labels, loc="outside lower center", ncols=columns)


def text_width(line: str) -> float:
    """Return the width of one line of text in our font, in inches."""
    with _our_settings():
        width, _, _ = text_to_path.get_text_width_height_descent(line, FontProperties(), False)
    return width / _POINTS_PER_INCH


def wrapped_label(text: str, width: float, most_lines: int = 3) -> str:
    """Return the text in lines of at most this width in inches, cut short with "…" if need be."""
    longest_line = int(width * _MOST_LETTERS_PER_INCH)
    label = short_label(text, most_lines * longest_line)
    if text_width(label) <= width:
        return label
    label = _COMMA_BEFORE_WORD.sub(", ", label)  # A line may then end between a policy's options.
    # Letters differ in width, so the lines are shortened until all of them fit.
    for line_length in range(longest_line, 1, -1):
        shortened = short_label(label, most_lines * line_length)
        lines = textwrap.wrap(shortened, line_length, max_lines=most_lines, placeholder="…")
        if all(text_width(line) <= width for line in lines):
            return "\n".join(lines)
    return "…"


def plain_number(value: float) -> str:
    """Write a number as in 20,000, and without a power of ten."""
    return f"{value:,.10g}"


def _plain_tick(value: float, _position: int) -> str:
    """Label one tick. With a lambda in this function's place, no figure could be pickled."""
    return plain_number(value)


def use_plain_ticks(axis: Axis) -> None:
    """Label an axis with numbers such as 20,000, and never with powers of ten."""
    axis.set_major_formatter(FuncFormatter(_plain_tick))


def use_log_y_axis(axes: Axes) -> None:
    """Make the y axis logarithmic, and label it with plain numbers."""
    axes.set_yscale("log")
    label_log_axis(axes.yaxis, most_ticks=5)


def label_log_axis(axis: Axis, most_ticks: int) -> None:
    """Label a logarithmic axis with plain numbers: at least two, however short its range is.

    The shorter the range, the closer the ticks. From 1 to 1,000 they are the powers of ten; from 1
    to 100 they are 1, 3, 10, 30 and 100; from 1 to 10 they are 1, 2, 5 and 10; and from 1 to 5 they
    are evenly spaced, with `most_ticks` setting how closely.
    """
    low, high = axis.get_view_interval()
    ratio = high / low
    if ratio < 6:
        axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10], min_n_ticks=2))
    elif ratio < 30:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    elif ratio < 300:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    use_plain_ticks(axis)
    axis.set_minor_formatter(NullFormatter())


def check_figure_path(path: PathLike) -> str:
    """Check that a figure can be written to the path, and return the format that it ends in."""
    file_format = Path(path).suffix[1:].lower()
    if file_format not in _FILE_FORMATS:
        raise InputError(f"Cannot write a figure as {path}; end the name in .png, .pdf or .svg.")
    check_writable(path)
    return file_format


def render(figure: Figure, file_format: str) -> bytes:
    """Return the figure as the content of a "png", "pdf" or "svg" file."""
    content = io.BytesIO()
    metadata = _METADATA_WITHOUT_DATE.get(file_format)
    figure.savefig(content, format=file_format, dpi=_DOTS_PER_INCH, metadata=metadata)
    return content.getvalue()


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure whole or not at all, in the format that the path ends in."""
    content = render(figure, check_figure_path(path))
    with atomic_file(path) as file:
        file.write(content)


def finish_figure(figure: Figure, path: PathLike | None) -> Figure:
    """End a `plot_*` function: save the figure if there is a path, and return the figure."""
    if path is not None:
        save_figure(figure, path)
    return figure


def save_png_and_pdf(figure: Figure, stem: Path) -> None:
    """Write the figure twice, adding each ending to `stem`, which may have a dot of its own."""
    for suffix in (".png", ".pdf"):
        save_figure(figure, stem.with_name(stem.name + suffix))
