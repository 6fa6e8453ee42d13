"""Tables of text, and their forms for terminals, pages, docs and spreadsheets."""

import csv
import html
import io
import math
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rm_gym.support.files import PathLike, atomic_file
from rm_gym.support.terminal import encodable, printable

_WIDTH = 80
_NARROWEST_TEXT = 14
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*"},  # After a line break they would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "²": "$^2$",
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


@dataclass(frozen=True)
class Sheet:
    """Cells are plain text in every form: names never act as markup."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    notes: Sequence[str] = field(default_factory=list)
    text_columns: int = 1  # These come first and align left; numbers align right.

    def text(self, width: int = _WIDTH) -> str:
        from rich import box
        from rich.cells import cell_len
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        def plain(text: str) -> str:
            return encodable(printable(text), sys.stdout)

        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        needed = 0
        for column, header in enumerate(self.headers):
            cells = [*header.split("\n"), *(row[column] for row in self.rows)]
            widest, is_text = max(map(cell_len, map(plain, cells))), column < self.text_columns
            needed += 2 + (min(widest, _NARROWEST_TEXT) if is_text else widest)
            table.add_column(
                Text(plain(header)),
                justify="left" if is_text else "right",
                overflow="fold",
                no_wrap=not is_text,
            )
        for row in self.rows:
            table.add_row(*(Text(plain(cell)) for cell in row))
        # Names fold to fit the width, but a number is never cut.
        out = io.StringIO()
        console = Console(
            file=out, width=max(width, needed - 2), color_system=None, force_jupyter=False
        )
        if self.title:
            console.print(Text(plain(self.title) + "\n"))
        console.print(table)
        if self.notes:
            console.print(Text(plain("\n".join(["", *self.notes]))))
        return plain("\n".join(line.rstrip() for line in out.getvalue().splitlines()))

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if at < self.text_columns else "right" for at in range(len(cells)))
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                    for side, cell in zip(sides, cells, strict=True)
                )
            )

        def paragraphs(texts: Iterable[str]) -> str:
            return "".join(f'<p class="note">{html.escape(text)}</p>' for text in texts if text)

        body = "\n".join(line("td", row) for row in self.rows)
        # The classes keep notebooks from typesetting names such as $x^$.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs(self.title.splitlines())}'
            f'<div class="scroll"><table><thead>{line("th", self.headers)}</thead>\n'
            f"<tbody>{body}</tbody></table></div>{paragraphs(self.notes)}</div>"
        )

    def markdown(self) -> str:
        def line(cells: Iterable[str]) -> str:
            return "| " + " | ".join(map(markdown_text, cells)) + " |"

        rule = ("---" if at < self.text_columns else "--:" for at in range(len(self.headers)))
        return "\n".join([line(self.headers), line(rule), *map(line, self.rows)])

    def latex(self) -> str:
        def line(cells: Iterable[str]) -> str:
            return "    " + " & ".join(map(_latex_text, cells)) + " \\\\"

        sides = "l" * self.text_columns + "r" * (len(self.headers) - self.text_columns)
        return "\n".join(
            [
                "\\begin{table}",
                "  \\centering\\footnotesize",
                f"  \\caption{{{_latex_text(' '.join([self.title, *self.notes]))}}}",
                f"  \\begin{{tabular}}{{{sides}}}",
                "    \\toprule",
                line(self.headers),
                "    \\midrule",
                *map(line, self.rows),
                "    \\bottomrule",
                "  \\end{tabular}",
                "\\end{table}",
            ]
        )


def markdown_text(text: str) -> str:
    """An underscore within a word, as in many names, marks nothing up."""
    marked = re.sub(r"[\\|*`\[\]$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return html.escape(marked, quote=False)


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in printable(" ".join(text.split())))


def decimals_for(size: float) -> int:
    """Enough decimals to show five digits of numbers this large, and one from 10,000 up."""
    if not 0 < size < math.inf:
        return 1
    return min(max(4 - math.floor(math.log10(size)), int(size < 1e5)), 12)


def number(value: float | None, decimals: int = 1, sign: str = "") -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{value:{sign}z,.{decimals}f}"


def with_error(
    value: float | None, halfwidth: float | None, decimals: int = 1, sign: str = ""
) -> str:
    text = number(value, decimals, sign)
    if halfwidth is None or math.isnan(halfwidth):
        return text
    return f"{text} ± {number(halfwidth, decimals)}"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value, 3)


def write_csv(path: PathLike, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a UTF-8 table in which a spreadsheet will run no cell as a formula."""

    def inert(cell: object) -> object:
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
            return "'" + cell
        return "" if isinstance(cell, float) and math.isnan(cell) else cell

    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(map(inert, headers))
        writer.writerows(map(inert, row) for row in rows)
        text.detach()
