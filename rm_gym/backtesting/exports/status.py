"""Who cancelled or did not come, from words and flags."""

import re
from collections.abc import Callable

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column, Export
from rm_gym.backtesting.exports.opening import named_roles
from rm_gym.backtesting.exports.options import OUTCOMES
from rm_gym.backtesting.exports.spellings import FLAGS, OF_THE_SERVICE, ROLES, STATUS_WORDS
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.headings import plain_heading, spelt_as
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import Caution, InputError, shown, unknown

KEPT, CANCELLED, NO_SHOW, IGNORED = range(len(OUTCOMES))
_MOST_VALUES = 30


def outcomes_of(export: Export) -> Ints | None:
    """Each row's place in `OUTCOMES`. Of several columns, the worst counts."""
    found = {
        at: _read(export, export.use(at, "status"), yes) for at, yes in _sources(export).items()
    }
    values = {folded(cell) for at in found for cell in export.columns[at].distinct}
    for value in export.options.status:
        if folded(value) not in values:
            hint = "" if found else 'Name their column, as in --column "status=State".'
            raise unknown("status", value, sorted(values), hint)
    if not found:
        return None
    table = np.array(list(found.values()))
    words = [row for at, row in found.items() if not _is_only_no_shows(export, at)]
    if words and (differ := int((np.ptp(np.sign(words), axis=0) > 0).sum())):
        headings = " and ".join(shown(export.headers[at]) for at in found)
        export.notes.append(
            Caution(f"{headings} disagree in {differ:,} rows, which count as not kept.")
        )
    worst: Ints = table.max(axis=0)
    return worst


def _is_only_no_shows(export: Export, at: int) -> bool:
    return at in spelt_as(export.headers, FLAGS["no-show"])


def _sources(export: Export) -> dict[int, int | None]:
    """The columns to read, each with what a flag of 1 means there."""
    roles = export.roles
    flags = {
        at: OUTCOMES.index(outcome)
        for outcome, spellings in FLAGS.items()
        for at in spelt_as(export.headers, spellings)
    }
    if "cancelled flag" in roles:
        return {roles["cancelled flag"]: CANCELLED}
    if "status" in named_roles(export.options):
        return {roles["status"]: flags.get(roles["status"], CANCELLED)} if "status" in roles else {}
    free = [at for at in export.unused() if not _is_the_services(export, at)]
    headed = [at for at in spelt_as(export.headers, ROLES["status"]) if at in free]
    found: dict[int, int | None] = {
        at: yes
        for at, yes in flags.items()
        if at in free
        if kinds.holds_flags(export.columns[at]) or _has_words(export, at, all)
    }
    has_other = bool(found) or "cancelled" in roles
    # Beside another source, a "Status" without one known word is about something else.
    headed = [at for at in headed if _has_words(export, at, any) or not has_other]
    headed = [at for at in headed if not all(map(is_missing, export.columns[at].distinct))]
    if headed or has_other:
        return dict.fromkeys(headed[-1:]) | found
    return dict.fromkeys(
        [at for at in free if _has_words(export, at, all) and says_cancelled(export.columns[at])][
            :1
        ]
    )


def _meaning(export: Export | None, cell: object) -> int | None:
    for value, outcome in export.options.status.items() if export else ():
        if folded(value) == folded(cell):
            return OUTCOMES.index(outcome)
    words = plain_heading(cell)
    return next((at for at, one in enumerate(STATUS_WORDS.values()) if re.match(one, words)), None)


def _has_words(export: Export, at: int, quantifier: Callable[[list[bool]], bool]) -> bool:
    cells = [cell for cell in export.columns[at].distinct[:500] if not is_missing(cell)]
    known = [_meaning(export, cell) is not None for cell in cells]
    return bool(known) and quantifier(known)


def says_cancelled(column: Column) -> bool:
    is_few = len(column.distinct) <= _MOST_VALUES
    return is_few and any(_meaning(None, cell) in (CANCELLED, NO_SHOW) for cell in column.distinct)


def _is_the_services(export: Export, at: int) -> bool:
    """Whether it tells how the train ran, and not what the customer did."""
    cells = export.columns[at].distinct[:_MOST_VALUES]
    is_named = re.match(
        "(journey|train|flight|bus|service) status", plain_heading(export.headers[at])
    )
    return bool(is_named) or any(re.match(OF_THE_SERVICE, plain_heading(cell)) for cell in cells)


def _read(export: Export, at: int, yes: int | None) -> Ints:
    column = export.columns[at].as_text()
    counts = np.bincount(column.codes[export.live], minlength=len(column.distinct))
    meanings = [_meaning(export, "" if cell == "blank" else cell) for cell in column.distinct]
    # Where only the exceptions are marked, an empty cell is a booking that was kept.
    has_blanks = KEPT not in meanings
    for code, cell in enumerate(column.distinct):
        flag = kinds.flag_of(cell)
        if meanings[code] is None and yes is not None and flag is not None:
            meanings[code] = yes if flag else KEPT
        elif meanings[code] is None and has_blanks and (cell == "blank" or is_missing(cell)):
            meanings[code] = KEPT
    if unread := [code for code, one in enumerate(meanings) if one is None and counts[code]]:
        listed = ", ".join(
            f"{shown(column.distinct[code])} ({counts[code]:,}: "
            f"{'unknown' if meanings[code] is None else OUTCOMES[meanings[code] or 0]})"
            for code in [*unread, *(code for code in range(len(counts)) if code not in unread)][
                :_MOST_VALUES
            ]
        )
        value = "" if column.distinct[unread[0]] == "blank" else column.distinct[unread[0]]
        raise InputError(
            f"{export.table.place}, column {shown(export.headers[at])}: it has {listed}. Say what "
            f"each unknown value means, as in --status {shown(f'{value}=cancelled')}; choose from "
            f"{', '.join(OUTCOMES)}. If it is no status, give --column status=none."
        )
    return np.array([one or KEPT for one in meanings])[column.codes]
