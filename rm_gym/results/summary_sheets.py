"""An evaluation's summary as tables, for the terminal, notebooks and the report.

A table is a `Sheet`, which can be shown as text or as HTML. The figures come from the dict that
`Result.summary` returns, so the tables and the JSON cannot disagree.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from rm_gym.kinds import Kind
from rm_gym.results.gains import Gain
from rm_gym.results.statistics import Estimate
from rm_gym.support.errors import with_caution_labels
from rm_gym.support.sheets import Sheet, decimals_for, number, p_value, with_halfwidth

_LONGEST_NAME_IN_HEADER = 12

_PolicySummary = dict[str, Any]  # an entry of the summary's "policies"


class SummarySheets(NamedTuple):
    """The tables of a result. Each list has one table, or none."""

    policies: Sheet  # each policy's revenue and regret
    differences: list[Sheet]  # each policy's difference from T², and from the tightest bound
    outcomes: list[Sheet]  # the columns that the problem's kind adds


@dataclass(frozen=True)
class Printout:
    """All that the tables of a result show.

    Attributes:
        summary: What `Result.summary` returns.
        description: A line that says which episodes were played.
        kind: The kind of the problem.
        integer: Whether hindsight is the optimum in whole sales.
        gain: In a backtest, the best policy beside first come, first served.
        backtest_indices: In a backtest, each policy's index with its interval.
    """

    summary: dict[str, Any]
    description: str
    kind: Kind
    integer: bool
    gain: Gain | None
    backtest_indices: dict[str, Estimate] | None

    def sheets(self, ranked: bool = False) -> SummarySheets:
        """Return the tables, with the policies in the order given or, if `ranked`, of regret."""
        policies = self.summary["policies"]
        if ranked:
            policies = sorted(policies, key=lambda policy: policy["regret"])
        decimals = decimals_for(self.summary["hindsight"])
        outcomes = self.kind.outcome_sheet(policies)
        return SummarySheets(
            policies=self._policies_sheet(policies, decimals),
            differences=self._differences_sheets(policies, decimals),
            outcomes=[] if outcomes is None else [outcomes],
        )

    def printed_sheets(self) -> list[Sheet]:
        """Return the tables as they are printed, with the headline and the cautions first."""
        policies_sheet, differences, outcomes = self.sheets()
        headline = self.summary["headline"] or ""
        # The gravest cautions open the headline itself.
        cautions = [caution for caution in self.summary["cautions"] if caution not in headline]
        paragraphs = [
            headline,
            *with_caution_labels(cautions, cautions),
            policies_sheet.title,
        ]
        title = "\n\n".join(filter(None, paragraphs))
        return [replace(policies_sheet, title=title), *differences, *outcomes]

    def _policies_sheet(self, policies: list[_PolicySummary], decimals: int) -> Sheet:
        """Return the main table, with a row for each policy and amounts to so many decimals."""
        summary = self.summary
        optimum = "integer optimum" if self.integer else "optimum"
        title = f"{self.description}\nHindsight {optimum} {number(summary['hindsight'], decimals)}"
        headers = ["policy", "revenue", "regret (95%)"]
        if self.backtest_indices is None:
            title += f", fluid bound {number(summary['fluid_bound'], decimals)}"
            headers += ["index", "re-solves", "first at"]
        else:
            title += " an episode"
            headers += ["index, % (95%)"]
        rows = [self._row(policy, decimals) for policy in policies]
        if summary["as_sold"] is not None:
            rows.append(["as sold", number(summary["as_sold"], decimals), "-", "-"])
        return Sheet(headers, rows, title, self._notes())

    def _notes(self) -> list[str]:
        """Return the notes under the main table. Cautions are left out, since they go above it."""
        summary = self.summary
        notes = [] if self.gain is None else [self.gain.in_money()]
        notes += [note for note in summary["notes"] if note not in summary["cautions"]]
        if summary["episodes"] == 1:
            notes.append("One episode gives no interval.")
        return notes

    def _row(self, policy: _PolicySummary, decimals: int) -> list[str]:
        """Return one policy's cells in the main table."""
        cells = [
            policy["name"],
            number(policy["revenue"], decimals),
            with_halfwidth(policy["regret"], policy["regret_halfwidth"], decimals),
        ]
        if self.backtest_indices is not None:
            index = self.backtest_indices[policy["name"]]
            return [*cells, with_halfwidth(100 * index.mean, 100 * index.halfwidth)]
        return [
            *cells,
            f"{policy['index']:.2%}",
            number(policy["resolves"]),
            number(policy["first_resolve"], 2),
        ]

    def _differences_sheets(self, policies: list[_PolicySummary], decimals: int) -> list[Sheet]:
        """Return the table of differences from T² and from the tightest bound, if there are any."""
        reference = self.summary["reference"]
        bound = self.summary["tightest_bound"]
        has_comparisons = reference is not None and len(policies) > 1
        if bound is None:  # The reference's row would be empty.
            policies = [policy for policy in policies if policy["name"] != reference]
        columns: dict[str, list[str]] = {}
        notes = []
        if has_comparisons:
            columns[f"revenue over {reference[:_LONGEST_NAME_IN_HEADER]} (95%)"] = [
                with_halfwidth(policy["difference"], policy["difference_halfwidth"], decimals, "+")
                for policy in policies
            ]
            columns["p-value"] = [p_value(policy["p_value"]) for policy in policies]
        if bound is not None:
            columns["gap to bound (95%)"] = [
                with_halfwidth(policy["gap"], policy["gap_halfwidth"], decimals)
                for policy in policies
            ]
            notes.append(f"Tightest bound: {bound['name']}, {number(bound['value'], decimals)}")
        if not columns:
            return []
        names = [policy["name"] for policy in policies]
        rows = list(zip(names, *columns.values(), strict=True))
        return [Sheet(["policy", *columns], rows, notes=notes)]
