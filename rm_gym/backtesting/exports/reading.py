"""How a table was read."""

from rm_gym.backtesting.exports.columns import Export
from rm_gym.files.cells import folded
from rm_gym.results.reading import Reading
from rm_gym.support.errors import shown

# These are only looked at, to see whether the rows belong together.
_CHECKS = ("property", "room type", "service", "origin", "destination", "currency")


def reading_of(export: Export, capacity: str) -> Reading:
    columns = [
        (heading, "" if (use := export.uses.get(at, "")) in _CHECKS else use)
        for at, heading in enumerate(export.headers)
        if heading and export.uses.get(at) != ""
    ]
    return Reading(export.total, columns, list(export.left_out.items()), capacity)


def reading_notes(export: Export, reading: Reading, things: str) -> list[str]:
    parts = [
        role if folded(heading) == role else f"{shown(heading)} as {role}"
        for heading, role in reading.columns
        if role
    ]
    unused = [shown(heading) for heading, role in reading.columns if not role]
    text = f"Columns: {', '.join(parts)}."
    text += " A price is that of all the booking's units." * (
        {"price", "units"} <= export.roles.keys() and things != "visits"
    )
    text += f" Not used: {', '.join(unused[:20])}{', ...' * (len(unused) > 20)}." * bool(unused)
    return [
        f"Read {export.live.sum():,} {things} from {export.total:,} rows."
        + f" Left out: {export.reasons()}." * bool(export.left_out),
        text,
        *export.notes,
    ]
