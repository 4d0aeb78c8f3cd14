import pytest


@pytest.fixture(scope="session", autouse=True)
def compiled_search():
    """Or the first commands on a new machine would be answered by kkt."""
    import robust_core.solvers.search  # noqa: F401
