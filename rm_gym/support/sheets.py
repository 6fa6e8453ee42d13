"""Tables of results, rendered for terminals, pages, docs, papers and spreadsheets.

A `Sheet` is a table for output, whose cells are already text. (A table that is read from a user's
file is a `rm_gym.files.tables.Table`.) The functions below it format numbers for those cells.
"""

import csv
import html
import io
import math
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rm_gym.support.files import PathLike, atomic_file
from rm_gym.support.terminal import encodable, printable

_TERMINAL_WIDTH = 80
_NARROWEST_TEXT_COLUMN = 14
_GAP_BETWEEN_COLUMNS = 2

_LATEX_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # At the start of a row, LaTeX would take these for options of the line break before them.
    **{sign: f"{{{sign}}}" for sign in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "²": "$^2$",
}
_MARKDOWN_MARKUP = re.compile(
    r"[\\|*`\[\]$~]"
    r"|(?<![^\W_])_"  # an underscore with no letter or digit before it
    r"|_(?![^\W_])"  # an underscore with no letter or digit after it
)
# A spreadsheet may run a cell that begins with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")

_SIGNIFICANT_DIGITS = 5
_MOST_DECIMALS = 12
_NO_DECIMALS_FROM = 1e5


@dataclass(frozen=True)
class Sheet:
    """A table of text cells, with a title above and notes below.

    Each rendering escapes the cells, so that a name that a user chose never acts as markup.
    """

    headers: Sequence[str]  # [column]
    rows: Sequence[Sequence[str]]  # [row, column]
    title: str = ""
    notes: Sequence[str] = field(default_factory=list)
    # This many columns come first, hold text and align left. The rest hold numbers and align right.
    text_columns: int = 1

    def text(self, width: int = _TERMINAL_WIDTH) -> str:
        """Return the sheet for a terminal.

        Text wraps to fit the width, but a number is never cut, so the result can be wider.
        """
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        for column, header in enumerate(self.headers):
            table.add_column(
                Text(_terminal_text(header)),
                justify=self._alignment(column),
                overflow="fold",
                no_wrap=column >= self.text_columns,
            )
        for row in self.rows:
            table.add_row(*(Text(_terminal_text(cell)) for cell in row))

        output = io.StringIO()
        console = Console(
            file=output,
            width=max(width, self._least_width()),
            color_system=None,
            force_jupyter=False,
        )
        if self.title:
            console.print(Text(_terminal_text(self.title) + "\n"))
        console.print(table)
        if self.notes:
            console.print(Text(_terminal_text("\n".join(["", *self.notes]))))
        lines = [line.rstrip() for line in output.getvalue().splitlines()]
        return _terminal_text("\n".join(lines))

    def html(self) -> str:
        """Return the sheet as a fragment of HTML, for a page or a notebook."""
        title = _html_paragraphs(self.title.splitlines())
        head = self._html_row("th", self.headers)
        body = "\n".join(self._html_row("td", row) for row in self.rows)
        notes = _html_paragraphs(self.notes)
        # The two classes keep notebooks from typesetting names such as $x^$.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{title}'
            f'<div class="scroll"><table><thead>{head}</thead>\n'
            f"<tbody>{body}</tbody></table></div>{notes}</div>"
        )

    def markdown(self) -> str:
        """Return the table in Markdown, without the title and the notes."""
        alignments = [
            "---" if column < self.text_columns else "--:" for column in range(len(self.headers))
        ]
        return "\n".join(map(_markdown_row, [self.headers, alignments, *self.rows]))

    def latex(self) -> str:
        """Return a LaTeX table that needs booktabs. The title and the notes become its caption."""
        number_columns = len(self.headers) - self.text_columns
        alignments = "l" * self.text_columns + "r" * number_columns
        caption = _latex_text(" ".join([self.title, *self.notes]))
        return "\n".join(
            [
                "\\begin{table}",
                "  \\centering\\footnotesize",
                f"  \\caption{{{caption}}}",
                f"  \\begin{{tabular}}{{{alignments}}}",
                "    \\toprule",
                _latex_row(self.headers),
                "    \\midrule",
                *map(_latex_row, self.rows),
                "    \\bottomrule",
                "  \\end{tabular}",
                "\\end{table}",
            ]
        )

    def _alignment(self, column: int) -> Literal["left", "right"]:
        return "left" if column < self.text_columns else "right"

    def _least_width(self) -> int:
        """Return the narrowest terminal that shows every number whole, and the text wrapped."""
        from rich.cells import cell_len

        widths = []
        for column, header in enumerate(self.headers):
            cells = [*header.split("\n"), *(row[column] for row in self.rows)]
            width = max(cell_len(_terminal_text(cell)) for cell in cells)
            if column < self.text_columns:
                width = min(width, _NARROWEST_TEXT_COLUMN)
            widths.append(width)
        return sum(widths) + _GAP_BETWEEN_COLUMNS * (len(widths) - 1)

    def _html_row(self, tag: str, cells: Sequence[str]) -> str:
        elements = "".join(
            f'<{tag} style="text-align:{self._alignment(column)}">{html.escape(cell)}</{tag}>'
            for column, cell in enumerate(cells)
        )
        return f"<tr>{elements}</tr>"


def _terminal_text(text: str) -> str:
    """Return the text without control characters, and in signs that stdout can encode."""
    return encodable(printable(text), sys.stdout)


def _html_paragraphs(texts: Iterable[str]) -> str:
    return "".join(f'<p class="note">{html.escape(text)}</p>' for text in texts if text)


def markdown_with_notes(sheets: Iterable[Sheet]) -> str:
    """Return the tables in Markdown, each with its title above it and its notes below."""
    paragraphs = []
    for sheet in sheets:
        paragraphs.append(markdown_text(sheet.title))
        paragraphs.append(sheet.markdown())
        paragraphs.extend(markdown_text(note) for note in sheet.notes)
    return "\n\n".join(paragraphs) + "\n"


def _markdown_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(markdown_text, cells)) + " |"


def markdown_text(text: str) -> str:
    """Return the text on one line, with Markdown's and HTML's markup escaped.

    An underscore within a word, as in "no_show", marks nothing up, and is left as it is.
    """
    with_backslashes = _MARKDOWN_MARKUP.sub(r"\\\g<0>", _on_one_line(text))
    return html.escape(with_backslashes, quote=False)


def _latex_row(cells: Iterable[str]) -> str:
    return "    " + " & ".join(map(_latex_text, cells)) + " \\\\"


def _latex_text(text: str) -> str:
    """Return the text on one line, with LaTeX's special characters escaped."""
    letters = printable(_on_one_line(text))
    return "".join(_LATEX_ESCAPES.get(letter, letter) for letter in letters)


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


def decimals_for(size: float) -> int:
    """Return the decimals that show five digits of numbers this large: 3 for 12.345.

    Numbers from 10,000 still get one decimal, and numbers from 100,000 get none.
    """
    if not 0 < size < math.inf:
        return 1
    if size >= _NO_DECIMALS_FROM:
        return 0
    whole_digits = math.floor(math.log10(size)) + 1
    return min(max(_SIGNIFICANT_DIGITS - whole_digits, 1), _MOST_DECIMALS)


def number(value: float | None, decimals: int = 1, sign: str = "") -> str:
    """Format a number as "1,234.5", and None or NaN as "-". A `sign` of "+" gives "+1,234.5"."""
    if value is None or math.isnan(value):
        return "-"
    # The z writes a negative number that rounds to zero as "0.0" rather than "-0.0".
    return f"{value:{sign}z,.{decimals}f}"


def with_halfwidth(
    value: float | None, halfwidth: float | None, decimals: int = 1, sign: str = ""
) -> str:
    """Format an estimate as "801.9 ± 35.5", or as "801.9" if the half-width is unknown."""
    text = number(value, decimals, sign)
    if halfwidth is None or math.isnan(halfwidth):
        return text
    return f"{text} ± {number(halfwidth, decimals)}"


def p_value(value: float | None) -> str:
    """Format a p-value with three decimals, or as "<0.001"."""
    if value is not None and value < 0.001:
        return "<0.001"
    return number(value, decimals=3)


def write_csv(path: PathLike, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a UTF-8 table in which a spreadsheet will run no cell as a formula."""
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(map(_csv_cell, headers))
        writer.writerows(map(_csv_cell, row) for row in rows)
        text.detach()  # Otherwise the wrapper would close the file before it is synced to disk.


def _csv_cell(cell: object) -> object:
    """Return the cell with an apostrophe before a would-be formula, and with NaN left empty."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    return cell


def even_rows(count: int, most_across: int) -> tuple[int, int]:
    """Return the rows and columns for so many things, in as few and as even rows as can be."""
    rows = math.ceil(count / most_across)
    return rows, math.ceil(count / rows)
