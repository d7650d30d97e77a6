import os

import pytest
from hypothesis import HealthCheck, settings

# The tests already run one process on each core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["BEC_JUMPS_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def paper_rates(private_cache):
    import bec_jumps as bj
    from tests.models import PAPER_GAS

    return bj.collision_rates(PAPER_GAS)
