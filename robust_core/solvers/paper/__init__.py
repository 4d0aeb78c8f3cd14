"""The two methods of the paper, in CVXPY and HiGHS alone."""
