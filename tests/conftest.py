import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import iwt

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    if "IWT_CORPUS" not in os.environ:
        pytest.skip("IWT_CORPUS does not name the corpus folder")
    return Path(os.environ["IWT_CORPUS"])


@pytest.fixture(autouse=True)
def _restore_backend():
    before = iwt.backend_name()
    yield
    iwt.select_backend(before)


@pytest.fixture(params=iwt.available_backends())
def backend(request, _restore_backend):
    """Runs a test on each back end that this machine has."""
    iwt.select_backend(request.param)
    return request.param
