"""Keeps the tests out of the user's own folders, shares one cluster, and bars skips in CI."""

import gc
import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from scenopt_cli import LocalCluster

# As in the master. NumPy has not been imported yet, and its threads would fight the other tests.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


_SLOW = ("test_recipes", "cli", "cluster", "dashboard", "examples", "test_", "master")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays for good, so the garbage collector need never look at it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    """Slow files first, so that the processes of a parallel run end together."""

    def place(item):
        path = item.nodeid.removeprefix("tests/")
        return next((at for at, start in enumerate(_SLOW) if path.startswith(start)), len(_SLOW))

    items.sort(key=place)


def _unskipped(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"Nothing may skip in CI. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _unskipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _unskipped((yield))


@pytest.fixture(scope="session", autouse=True)
def _private_folders():
    with (
        tempfile.TemporaryDirectory(prefix="scenopt-") as home,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in [name for name in os.environ if name.startswith("SCENOPT_")]:
            patch.delenv(name)
        patch.setenv("SCENOPT_DATA_DIR", f"{home}/data")
        patch.setenv("SCENOPT_CACHE_DIR", f"{home}/cache")
        yield


@pytest.fixture(scope="session")
def cluster(_private_folders):
    with LocalCluster(workers=2) as running:
        yield running


@pytest.fixture
def client(cluster):
    return cluster.client
