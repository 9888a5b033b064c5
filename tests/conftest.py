import os
from pathlib import Path

import matplotlib.font_manager  # noqa: F401 (builds the font cache now, and not in a notebook's output)
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("RPS_EXAMPLES", 60)),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The folder that holds real exports (market-data/) and reference costs (cases/)."""
    folder = os.environ.get("RPS_REAL_DATA")
    if not folder:
        pytest.skip("set RPS_REAL_DATA to run the tests on real market data")
    return Path(folder)
