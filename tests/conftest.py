import os
import tempfile
from pathlib import Path

import matplotlib.font_manager  # noqa: F401 (builds the font cache now, and not in a notebook's output)
import pytest
from hypothesis import HealthCheck, settings

from rps.study.workers import JOBS, SCRATCH
from tests.pace import is_slow, longest_first, quick_sample

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("RPS_EXAMPLES", 60)),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--fast", action="store_true", help="no slow tests, and one case of the others"
    )


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start the files with the most tests first
    if not hasattr(config, "workerinput"):
        # As in `rps run`, all processes share one reading of the data, and compute no curve twice.
        scratch = tempfile.TemporaryDirectory()
        config.add_cleanup(scratch.cleanup)
        os.environ[SCRATCH] = scratch.name
    else:  # each core has a test process already, so a notebook gains nothing from more
        os.environ.setdefault(JOBS, "1")


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(config, items):
    for item in filter(is_slow, items):
        item.add_marker("slow")
    if config.getoption("fast"):
        kept = quick_sample(items)
        config.hook.pytest_deselected(items=[*{*items} - {*kept}])
        items[:] = kept
    items[:] = longest_first(items)


@pytest.fixture(scope="session")
def real():
    """The folder that holds real exports (market-data/) and reference costs (cases/)."""
    folder = os.environ.get("RPS_REAL_DATA")
    if not folder:
        pytest.skip("set RPS_REAL_DATA to run the tests on real market data")
    return Path(folder)
