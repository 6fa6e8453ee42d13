"""The sections that open a backtest's report: the money, the cautions and how the table was read.

These are for a reader who owns the bookings and may not know the policies, so they give totals in
money and describe each policy in plain words.
"""

from rm_gym.report.document import Section
from rm_gym.results.reading import TableReading
from rm_gym.results.result import Result, gain_over_fcfs, is_of_visits
from rm_gym.support.sheets import Sheet, number

_PLAIN_DESCRIPTIONS = {
    "fcfs": "First come, first served: accepts whatever fits in the capacity",
    "t2": "Accepts a planned share of each kind of request",
    "bayes": "Plans again at every request",
    "adaptive": "Plans again at every request, and learns how busy it is",
    "mean-field": "Compares each price with what the capacity left is worth",
    "general": "A trained agent",
    "lookahead": "Asks what a request would have displaced on earlier days",
}
_WHOLE_AMOUNTS_FROM = 1000  # If hindsight earns less in all, amounts get two decimals.


def opening_sections(result: Result) -> list[Section]:
    """Return the sections that come before the ranking. Outside a backtest, only cautions do."""
    cautions = Section(
        "Cautions",
        "Each of these could change the conclusion." if result.cautions else "There are none.",
        points=result.cautions,
    )
    if result.reading is None or result.as_sold is None:
        return [cautions] if result.cautions else []
    return [
        _earnings_section(result, as_sold=float(result.as_sold.sum())),
        cautions,
        Section(
            "How the table was read",
            "If a column played the wrong role, correct it with --column.",
            sheets=[_columns_sheet(result.reading), _rows_sheet(result.reading)],
        ),
    ]


def _earnings_section(result: Result, as_sold: float) -> Section:
    """Set each policy's total beside that of hindsight, and `as_sold`, the table's own total."""
    totals = {name: float(revenue.sum()) for name, revenue in result.revenue.items()}
    hindsight = result.hindsight.sum()
    decimals = 0 if hindsight >= _WHOLE_AMOUNTS_FROM else 2
    gain = gain_over_fcfs(result)  # None unless fcfs and another policy were played

    def row(name: str, description: str, total: float, is_comparable: bool = True) -> list[str]:
        cells = [name, description, number(total, decimals)]
        if gain is not None:
            over_fcfs = number(total - totals[gain.fcfs], decimals, sign="+")
            cells.append(over_fcfs if is_comparable else "")
        return cells

    rows = []
    for name in sorted(totals, key=lambda name: -totals[name]):
        description = _PLAIN_DESCRIPTIONS.get(result.policies[name].source, "")
        rows.append(row(name, description, totals[name]))
    description = "The most that anyone could earn, knowing every request"
    rows.append(row("hindsight", description, hindsight))
    rows_are = "visits" if is_of_visits(result) else "bookings"
    description = f"What the table's own {rows_are} earned, with the real capacity"
    rows.append(row("as sold", description, as_sold, is_comparable=False))

    headers = ["policy", "what it is", "earned in all"]
    notes = []
    if gain is not None:
        headers.append("over fcfs")
        notes.append(f"{gain.in_money()} The ± is the margin of error.")
    return Section(
        "What each policy would have earned",
        "The table's requests were replayed in the order in which they came. Each policy accepted "
        "or rejected them one by one, without knowing what came later.",
        sheets=[Sheet(headers, rows, notes=notes, text_columns=2)],
    )


def _columns_sheet(reading: TableReading) -> Sheet:
    """Return the table of the columns that were used, with their roles."""
    rows = [[heading, role] for heading, role in reading.columns if role]
    unused = ", ".join(heading for heading, role in reading.columns if not role)
    notes = [f"Not used: {unused}"] if unused else []
    return Sheet(["column", "role"], rows, notes=notes, text_columns=2)


def _rows_sheet(reading: TableReading) -> Sheet:
    """Return the table that counts the rows: all of them, those left out, and those read."""
    rows = [["In the table", f"{reading.rows:,}"]]
    rows_read = reading.rows
    for reason, count in reading.left_out:
        rows.append([f"Left out: rows {reason}", f"{count:,}"])
        rows_read -= count
    rows.append(["Read", f"{rows_read:,}"])
    return Sheet(["rows", "count"], rows)
