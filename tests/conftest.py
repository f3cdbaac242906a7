import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from PIL import Image

import iwt
from running import SILENT, acl, run, tiny_images
from writing import ORIGINAL

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The search for doctests imports every module, and these need the `benchmark` extra.
collect_ignore = ["benchmarks/holdings.py", "benchmarks/jpeg.py"]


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


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "a.ppm"
    path.write_bytes(ORIGINAL)
    return path


@pytest.fixture
def target(tmp_path):
    return tmp_path / "a.ppm.iwt"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Makes an empty folder the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def grey_and_colour(here, request):
    """The test module's GREY as a.pgm, and its COLOUR as b.png."""
    Image.fromarray(request.module.GREY).save("a.pgm")
    Image.fromarray(request.module.COLOUR).save("b.png")


@pytest.fixture
def attributes(here):
    """Skips unless files here can have ACLs and extended attributes."""
    try:
        os.setxattr(".", "user.probe", b"")
        os.removexattr(".", "user.probe")
        os.setxattr(".", "system.posix_acl_default", acl(7, 5, 5, 5))
        os.removexattr(".", "system.posix_acl_default")
    except (OSError, AttributeError):
        pytest.skip("this file system has no ACLs or extended attributes")


@pytest.fixture
def as_root(here, monkeypatch):
    """Skips for others. The working directory is empty, and all may reach and write it."""
    if os.geteuid():
        pytest.skip("it takes root to act as other users")
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        monkeypatch.chdir(folder)
        for name in iwt.__all__:  # other users may be unable to import
            getattr(iwt, name)
        tiny_images("warm", 2)  # several, so that workers start
        for words in "encode -qa warm", "verify -qr warm", "decode -qa warm":
            assert run(*words.split()) == SILENT
        shutil.rmtree("warm")
        yield
