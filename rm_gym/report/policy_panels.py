"""Drawing acceptances as a figure of panels.

Each class has a *block* of the figure, with a heading and a panel for each policy. A panel draws
one `Acceptance`: time across, the capacity left upward, and the share accepted as colour.

The panels are placed here, in inches from the figure's top left corner. Matplotlib's own layout
would take as long for so many panels as the whole rest of a report does.
"""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.report.figures import new_figure, plain_number, text_width, wrapped_label
from rm_gym.report.time_axis import TimeAxis
from rm_gym.results.acceptance import Acceptance
from rm_gym.support.sheets import even_rows
from rm_gym.support.terminal import short_label

# Viridis suits colour-blind readers. It has no white or grey, so blank cannot pass for a share.
_COLOUR_MAP = "viridis"
_BLANK = "white"
_MOST_PANELS_ACROSS = 5
_MOST_LONE_PANELS_ACROSS = 3  # With one policy, the blocks stand side by side.
_LONGEST_CLASS_NAME = 48  # characters
_BOLD_WIDENING = 1.2  # Bold letters are up to so much wider than plain ones.
# Sizes are in inches.
_WIDEST_PANEL = 3.3
_PANELS_WIDTH = 9.0  # More panels in a row share this.
_PANEL_HEIGHT = 1.8
_LINE_HEIGHT = 0.17
_GAP = 0.1
_TICKS_DEPTH = 0.35  # the room for the ticks under a panel, with their labels
_BETWEEN_PANELS = 0.25
_COLOUR_BAR_HEIGHT = 0.12
_LEGEND_HEIGHT = 0.95


class _Block(NamedTuple):
    """What the block of one class shows, with its labels cut into lines."""

    acceptances: Sequence[Acceptance]  # by policy
    heading: str
    capacity_label: str
    capacity_ticks: list[float]


class _Layout(NamedTuple):
    """The sizes that all blocks share, so that their panels line up."""

    panel_rows: int
    panel_columns: int
    panel_width: float
    heading_height: float
    title_height: float
    margin: float  # left of the panels, for the labels of the capacity

    @property
    def row_height(self) -> float:
        return self.title_height + _PANEL_HEIGHT + _TICKS_DEPTH

    @property
    def block_width(self) -> float:
        return self.margin + self.panel_columns * (self.panel_width + _BETWEEN_PANELS)

    @property
    def block_height(self) -> float:
        return self.heading_height + self.panel_rows * self.row_height + _LINE_HEIGHT + _GAP


def draw_acceptances(
    problem: Problem, by_class: Sequence[Sequence[Acceptance]], episodes: int, time_axis: TimeAxis
) -> Figure:
    """Draw acceptances that are given as [class][policy], of a result with so many episodes."""
    policies = [acceptance.policy for acceptance in by_class[0]]
    panel_rows, panel_columns = even_rows(len(policies), _MOST_PANELS_ACROSS)
    most_blocks_across = _MOST_LONE_PANELS_ACROSS if len(policies) == 1 else 1
    block_rows, block_columns = even_rows(len(by_class), most_blocks_across)
    panel_width = min(_WIDEST_PANEL, _PANELS_WIDTH / (panel_columns * block_columns))
    titles = [wrapped_label(policy, panel_width) for policy in policies]
    blocks = [_new_block(problem, of_class, panel_columns * panel_width) for of_class in by_class]
    layout = _Layout(
        panel_rows=panel_rows,
        panel_columns=panel_columns,
        panel_width=panel_width,
        heading_height=_GAP + max(_text_height(block.heading) for block in blocks),
        title_height=_GAP + max(map(_text_height, titles)),
        margin=max(map(_margin_for, blocks)),
    )
    blocks_height = block_rows * layout.block_height
    width = block_columns * layout.block_width
    with new_figure(width, blocks_height + _LEGEND_HEIGHT, layout="none") as figure:
        for place, block in enumerate(blocks):
            row, column = divmod(place, block_columns)
            corner = (column * layout.block_width, row * layout.block_height)
            _draw_block(figure, block, titles, layout, corner, time_axis)
        _draw_legend(figure, blocks_height, by_class[0][0].episodes, episodes)
    return figure


def _new_block(problem: Problem, acceptances: Sequence[Acceptance], width: float) -> _Block:
    """Word the labels of a block whose panels are together so wide."""
    first = acceptances[0]  # The policies share the class, its resource and its edges.
    resource = f"on resource {problem.resource_names[first.resource]}"
    return _Block(
        acceptances=acceptances,
        heading=wrapped_label(_heading(problem, first), width / _BOLD_WIDENING, most_lines=4),
        capacity_label=f"Capacity left\n{wrapped_label(resource, _PANEL_HEIGHT)}",
        capacity_ticks=_capacity_ticks(first),
    )


def _heading(problem: Problem, acceptance: Acceptance) -> str:
    """Return a block's heading, such as "Class low, price 90"."""
    j = acceptance.customer_class
    name = short_label(problem.class_names[j], _LONGEST_CLASS_NAME)
    price = float(f"{problem.prices[j]:.6g}")  # A fitted price has more digits than one can use.
    price_label = "mean price" if kind_of(problem).has_own_prices else "price"
    heading = f"Class {name}, {price_label} {plain_number(price)}"
    if not acceptance.requests.any():
        heading += ", had no requests"
    return heading


def _capacity_ticks(acceptance: Acceptance) -> list[float]:
    """Choose a few round numbers within the rows."""
    edges = acceptance.capacity_edges
    # Where a row is a whole unit or more, a tick at 2.5 would name a level that does not exist.
    has_whole_rows = edges[1] - edges[0] >= 1
    locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=has_whole_rows, min_n_ticks=1)
    ticks = locator.tick_values(edges[0], edges[-1])
    return [float(tick) for tick in ticks if edges[0] <= tick <= edges[-1]]


def _text_height(text: str) -> float:
    return _LINE_HEIGHT * len(text.split("\n"))


def _margin_for(block: _Block) -> float:
    """Return the width that the label and the ticks of a block's capacity take."""
    ticks_width = max((text_width(plain_number(tick)) for tick in block.capacity_ticks), default=0)
    return _text_height(block.capacity_label) + ticks_width + 3 * _GAP


def _add_axes(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Add axes whose top left corner is so far from the figure's."""
    figure_width, figure_height = figure.get_size_inches()
    bottom = figure_height - top - height
    return figure.add_axes(
        (left / figure_width, bottom / figure_height, width / figure_width, height / figure_height)
    )


def _draw_block(
    figure: Figure,
    block: _Block,
    titles: Sequence[str],
    layout: _Layout,
    corner: tuple[float, float],
    time_axis: TimeAxis,
) -> None:
    """Draw one class's heading, and a panel for each policy."""
    left, top = corner
    figure.text(
        (left + _GAP) / figure.get_figwidth(),
        1 - (top + _GAP) / figure.get_figheight(),
        block.heading,
        verticalalignment="top",
        fontweight="bold",
    )
    tick_labels = [plain_number(tick) for tick in block.capacity_ticks]
    for place, (acceptance, title) in enumerate(zip(block.acceptances, titles, strict=True)):
        row, column = divmod(place, layout.panel_columns)
        axes = _add_axes(
            figure,
            left=left + layout.margin + column * (layout.panel_width + _BETWEEN_PANELS),
            top=top + layout.heading_height + row * layout.row_height + layout.title_height,
            width=layout.panel_width,
            height=_PANEL_HEIGHT,
        )
        _draw_shares(axes, acceptance)
        axes.set_title(title, y=1)  # Given its place, Matplotlib spends no time in finding one.
        axes.set_xticks(*time_axis.narrow_ticks())
        axes.set_yticks(block.capacity_ticks, tick_labels)
        axes.tick_params(labelsize="medium", labelleft=column == 0)
        if column == 0:
            axes.set_ylabel(block.capacity_label, fontsize="medium")
        has_panel_below = place + layout.panel_columns < len(titles)
        if not has_panel_below:
            axes.set_xlabel(time_axis.label, fontsize="medium")


def _draw_shares(axes: Axes, acceptance: Acceptance) -> None:
    """Colour the cells of one class under one policy."""
    axes.imshow(
        acceptance.shares.T,
        cmap=_COLOUR_MAP,
        vmin=0,
        vmax=1,
        extent=(0, 1, acceptance.capacity_edges[0], acceptance.capacity_edges[-1]),
        origin="lower",
        aspect="auto",
        interpolation="none",  # Smoothing would blur a threshold, and colour the blank cells.
    )
    axes.set_facecolor(_BLANK)
    axes.grid(visible=False)
    axes.spines[["left", "bottom"]].set_position(("outward", 3))  # They would hide the lowest row.
    if acceptance.capacity_edges[1] < 0:  # Below this line, the resource is overbooked.
        axes.axhline(0, color="#888888", linewidth=0.6, linestyle=":")


def _draw_legend(figure: Figure, top: float, episodes_counted: int, episodes: int) -> None:
    """Draw the scale of colours, and say so if only some of the episodes were counted."""
    label = "Share accepted. Blank where no request came."
    if episodes_counted < episodes:
        label += f"\nFrom the first {episodes_counted:,} of {episodes:,} episodes."
    left = (figure.get_figwidth() - _WIDEST_PANEL) / 2
    axes = _add_axes(figure, left, top + _GAP, _WIDEST_PANEL, _COLOUR_BAR_HEIGHT)
    colours = ScalarMappable(Normalize(0, 1), _COLOUR_MAP)
    figure.colorbar(colours, cax=axes, orientation="horizontal", format=PercentFormatter(1))
    axes.tick_params(labelsize="medium")
    axes.set_xlabel(label, fontsize="medium")
