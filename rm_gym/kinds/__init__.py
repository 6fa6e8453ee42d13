"""Kinds of problem. All that differs between them is here, behind one class.

`kind_of(problem)` returns a `Kind`. The env, the harness, results, reports and training ask that
object for what they need, and never ask the problem which features it has.

| File or folder | Content |
|---|---|
| `kind.py` | The class `Kind`, which lists those questions. Start here. |
| `choosing.py` | `kind_of`, which picks the subclass. |
| `textbook/` | Each class has one price, and a sale keeps its capacity to the end. |
| `bookings/` | Requests have their own prices, bookings cancel, or the volume is uncertain. |
| `holding/` | A sale gives its capacity back after a while. |
| `shared/` | What more than one kind uses, and the Protocols of the parts that observe and plan. |
"""

from rm_gym.kinds.choosing import kind_of
from rm_gym.kinds.kind import Kind

__all__ = ["Kind", "kind_of"]
