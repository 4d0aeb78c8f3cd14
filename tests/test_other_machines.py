"""Sharing HiGHS with a host program."""

from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import highspy

from robust_core import design, load_case


def host_solve(threads):
    x = cp.Variable()
    return cp.Problem(cp.Minimize(x), [x >= 3]).solve(cp.HIGHS, threads=threads)


def test_highs_gets_one_thread_and_a_host_program_keeps_its_own(monkeypatch):
    case, asked, run = load_case("conventional", periods=1), [], highspy.Highs.run

    def noting(highs):
        if highs.getNumCol():
            asked.append(highs.getOptions().threads)
        return run(highs)

    def threads_of_a_design():
        asked.clear()
        assert design(case, method="kkt").status == design(case).status == "optimal"
        return set(asked)

    def in_turn():
        assert threads_of_a_design() == {1}
        assert host_solve(3) == 3
        assert threads_of_a_design() == {0}
        assert host_solve(3) == 3
        highspy.Highs.resetGlobalScheduler(True)

    monkeypatch.setattr(highspy.Highs, "run", noting)
    with ThreadPoolExecutor(1) as fresh_thread:
        fresh_thread.submit(in_turn).result()
