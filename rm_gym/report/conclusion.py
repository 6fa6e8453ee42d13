"""The opening of a backtest's report: money, cautions, and how the table was read."""

from rm_gym.report.document import Section
from rm_gym.results.result import Result, gain_over_fcfs
from rm_gym.support.sheets import Sheet, number

_WHAT_IT_DOES = {
    "fcfs": "First come, first served: accepts whatever fits, and never overbooks",
    "t2": "Accepts a planned share of each kind of request",
    "bayes": "Plans again at every request",
    "adaptive": "Plans again at every request, and learns how busy it is",
    "mean-field": "Compares each price with what the capacity left is worth",
    "general": "A trained agent",
    "lookahead": "Asks what a request would have displaced on earlier days",
}


def opening_sections(result: Result) -> list[Section]:
    cautions = Section(
        "Cautions",
        "Each of these could change the conclusion." if result.cautions else "There are none.",
        points=result.cautions,
    )
    if result.reading is None or result.as_sold is None:
        return [cautions] if result.cautions else []
    columns, left_out = result.reading.columns, result.reading.left_out
    used = [[heading, role] for heading, role in columns if role]
    unused = ", ".join(heading for heading, role in columns if not role)
    rows = [[f"Left out: rows {reason}", f"{count:,}"] for reason, count in left_out]
    kept = result.reading.rows - sum(count for _, count in left_out)
    rows = [["In the table", f"{result.reading.rows:,}"], *rows, ["Read", f"{kept:,}"]]
    return [
        _money(result, float(result.as_sold.sum())),
        cautions,
        Section(
            "How the table was read",
            "If a column played the wrong role, correct it with --column.",
            [
                Sheet(
                    ["column", "role"],
                    used,
                    notes=[f"Not used: {unused}"] * bool(unused),
                    text_columns=2,
                ),
                Sheet(["rows", "count"], rows),
            ],
        ),
    ]


def _money(result: Result, as_sold: float) -> Section:
    pair = result.best_over_fcfs()
    totals = {name: float(revenue.sum()) for name, revenue in result.revenue.items()}
    decimals = 0 if result.hindsight.sum() >= 1000 else 2

    def row(name: str, text: str, total: float, is_compared: bool = True) -> list[str]:
        gain = number(total - totals[pair[1]], decimals, "+") if pair and is_compared else ""
        return [name, text, number(total, decimals), *[gain] * bool(pair)]

    rows = [
        row(name, _WHAT_IT_DOES.get(result.policies[name].source, ""), totals[name])
        for name in sorted(totals, key=lambda name: -totals[name])
    ]
    rows += [
        row(
            "hindsight",
            "The most that anyone could earn, knowing every request",
            result.hindsight.sum(),
        ),
        row(
            "as sold",
            "What the table's own bookings earned, with the real capacity",
            as_sold,
            False,
        ),
    ]
    headers = ["policy", "what it is", "earned in all", *["over fcfs"] * bool(pair)]
    text = (
        "The table's requests were replayed in the order in which they came. Each policy accepted "
        "or rejected them one by one, without knowing what came later."
    )
    gain = gain_over_fcfs(result)
    notes = [] if gain is None else [f"{gain.in_money()} The ± is the margin of error."]
    return Section(
        "What each policy would have earned",
        text,
        [Sheet(headers, rows, notes=notes, text_columns=2)],
    )
