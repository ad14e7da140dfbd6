import ctypes
import os

from catdfa.analysis.optimise.solver_output import without_stray_lines


def test_only_the_solvers_stray_line_is_dropped(capfd):
    with without_stray_lines():
        os.write(1, b"another thread's line\n")
        ctypes.CDLL(None).puts(b"HighsMipSolverData::transformNewIntegerFeasibleSolution run();")
    os.write(1, b"afterwards\n")
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr().out == "another thread's line\nafterwards\n"
