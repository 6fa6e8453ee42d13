"""The linear programs (LPs) of revenue management, and the re-solver that serves them.

Every LP here has one form: sell up to each class's demand, within the capacities, for the most
revenue. Policies solve it again and again with slightly different numbers, so we have our own dual
simplex, the re-solver, which starts from the last answer. Read its files in this order:

    simplex.py    The LP, the method step by step, and the main loop.
    program.py    The LP's data, and the solver's work space.
    basis.py      Which variables are basic, the duals and the reduced costs.
    values.py     The values of the basic variables, and how far each is out of bounds.
    pivot.py      One pivot.
    entering.py   The ratio test, which chooses the variable that enters the basis.
    inverse.py    Using, updating and rebuilding the inverse of the basis.
    shortlist.py  A way to skip most classes in the ratio test, on large networks.
    rounding.py   How a small number is told from rounding error.
    spread.py     Whether a problem's numbers differ so much in size that answers need a check.
    checking.py   That check.

The rest of the project uses the re-solver through these files:

    fluid.py      The fluid LP, in which each class brings exactly its expected demand.
    planner.py    The fluid LP during an episode, as rules and observations solve it again.
    oracle.py     How much of the hindsight optimum each decision gives up.
    items.py      The LP over single requests, each at its own price.
    alive.py      The LP over the requests that would hold capacity at one moment.

Whole-number optima go to SciPy instead: see integer.py, and highs.py for the call itself.

Two habits in the kernels are for speed. Indices are cast to unsigned integers, which spares the
test for a negative index. Where the processor could not predict an `if`, a boolean is used as the
number 0 or 1 instead.
"""
