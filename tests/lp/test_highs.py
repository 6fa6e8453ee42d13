from helpers import run_python


def test_the_integer_solver_prints_nothing_and_holds_back_nothing_else():
    code = """
import ctypes, os, scipy.optimize, rm_gym.lp.highs
def milp():
    ctypes.CDLL(None).puts(b"HighsMipSolverData::transformNewIntegerFeasibleSolution")
    os.write(1, b"another thread's line\\n")
scipy.optimize.milp = milp
rm_gym.lp.highs.quiet_milp()
print("done")
"""
    assert run_python(code) == "another thread's line\ndone\n"
