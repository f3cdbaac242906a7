"""Installs the committed project outside the checkout, in each way that a user can, and runs it.

Needs git, the package index and the `test` extra. The sdist is compiled with clang.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import venv
from pathlib import Path

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
IMAGE = ROOT / "testimages/textured.png"
KERNELS = "iwt/_native.abi3.so"
GOLDEN = "tests/golden/files/png-rgb-wrapped.iwt"
KIT_SOURCE = "cli", "codec/iwt", "codec/native", "codec/restorer", "docs/format", "setup.py"
STRICT = {"IWT_REQUIRE_KERNELS": "1", "CFLAGS": "-Werror"}
LEFTOVERS = (
    f"codec/{KERNELS}",
    "codec/iwt/stale.so",
    "codec/native/kernels/stale.o",
    f"build/lib.{{tag}}/{KERNELS}",
    "build/lib.{tag}/iwt/stale.py",
)
PRINT_FILES = "from importlib.metadata import files; print(*files('iwt'))"
PRINT_ENTRY_POINTS = (
    "from importlib.metadata import distribution as d;"
    "print(*(each.group for each in d('iwt').entry_points))"
)
TESTS_OF_DEPENDENCIES = (
    "api/test_arrays.py coders/test_sp25.py coders/test_streams.py command/commands formats "
    "interfaces viewing/test_conversions.py viewing/test_meaning.py viewing/test_extras.py "
    "analysis/test_analyze.py command/batch/test_cluster.py"
)
USERS_EXTRAS = "constriction", "dask", "exr", "fits", "heif", "plot", "raw", "zarr"


def run(*command, cwd, **variables):
    """Gives all that the command printed. The caller's settings must not reach the install."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("IWT_", "PYTHONPATH"))}
    done = subprocess.run(
        command,
        cwd=cwd,
        env=inherited | variables,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}"
    return done.stdout


class Site:
    """An empty environment, beside a clone that is littered as if by earlier builds."""

    def __init__(self, folder):
        self.folder, self.clone = folder, folder / "clone"
        self.python, self.command = folder / "venv/bin/python", folder / "venv/bin/iwt"
        venv.create(folder / "venv", symlinks=True)
        self.run("git", "clone", ROOT, self.clone)
        tag = f"{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
        for name in LEFTOVERS:
            path = self.clone / name.format(tag=tag)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text("stale")

    def run(self, *command, **variables):
        return run(*command, cwd=self.folder, **variables)

    def build(self, kind, **variables):
        self.run(sys.executable, "-m", "build", f"--{kind}", "-o", kind, self.clone, **variables)
        (built,) = (self.folder / kind).iterdir()
        return built

    def install(self, *what, **variables):
        pip = sys.executable, "-m", "pip", "--python", self.python
        self.run(*pip, "install", "--no-compile", *what, **variables)

    def check_contents(self, kernels):
        tracked = self.run("git", "-C", self.clone, "ls-files", "codec/iwt", "cli/iwt_cli").split()
        expected = {name.split("/", 1)[1] for name in tracked} | {"iwt/kit/project.zip"}
        if kernels:
            expected.add(KERNELS)
        listed = self.run(self.python, "-c", PRINT_FILES).split()
        found = {name for name in listed if ".dist-info/" not in name and "/bin/" not in name}
        assert found == expected, f"missing {expected - found}, not wanted {found - expected}"
        groups = self.run(self.python, "-c", PRINT_ENTRY_POINTS).split()
        assert sorted(groups) == ["console_scripts", "numcodecs.codecs", "zarr.codecs"], groups

    def check_main_job(self, kernels):
        source = Path(shutil.copy(IMAGE, self.folder))
        said = self.run(self.command, "encode", source.name)
        assert ("the C kernels are missing" in said) != kernels, said
        source.unlink()
        self.run(self.command, "decode", f"{source.name}.iwt")
        with Image.open(IMAGE) as original, Image.open(source) as restored:
            np.testing.assert_array_equal(restored, original, strict=True)

    def check_kit(self):
        """The kit must not depend on the checkout, and its source must be the committed one."""
        hidden = self.clone.rename(self.folder / "hidden")
        self.run(self.command, "kit", ".")
        hidden.rename(self.clone)
        self.run(self.python, "iwt-kit/restore.py", self.clone / GOLDEN, "golden.png")
        Image.open(self.folder / "golden.png").close()
        for name in self.run("git", "-C", self.clone, "ls-files", *KIT_SOURCE).split():
            copy = self.folder / "iwt-kit/source" / name
            assert copy.read_bytes() == (self.clone / name).read_bytes(), name

    def check(self, *, kernels):
        self.check_contents(kernels)
        self.check_main_job(kernels)
        self.check_kit()


def no_compiler(site):
    site.install(site.clone, CC="/bin/false")
    site.check(kernels=False)


def wheel(site):
    built = site.build("wheel", **STRICT)
    assert "-cp311-abi3-" in built.name, built.name
    site.install(built, CC="/bin/false")
    site.check(kernels=True)


def sdist(site):
    built = site.build("sdist")
    with tarfile.open(built) as archive:
        stale = [name for name in archive.getnames() if name.endswith((".so", ".o", "stale.py"))]
    assert not stale, stale
    site.install(built, CC="clang", **STRICT)
    site.check(kernels=True)


def git_url(site):
    site.install(f"git+{site.clone.as_uri()}")
    site.check(kernels=True)


def from_kit(site):
    """Way 2 of the kit's README, with no libraries but those that it names."""
    site.run(sys.executable, "-m", "iwt_cli", "kit", ".")
    site.install("setuptools>=77", "numpy>=2.0", "click>=8.2")
    site.install("--no-deps", "--no-build-isolation", "./iwt-kit/source", **STRICT)
    assert "reference" not in site.run(site.command, "--version")
    site.run(site.command, "decode", site.clone / GOLDEN, "-o", "golden.png")
    Image.open(site.folder / "golden.png").close()
    old = site.clone / "tests/golden/files/png-rgb.iwt"
    refusal = subprocess.run([site.command, "verify", old], capture_output=True, text=True).stderr
    assert "needs the library imagecodecs" in refusal, refusal


def lower_bounds(site):
    project = tomllib.loads((site.clone / "pyproject.toml").read_text())["project"]
    extras = (each for name in USERS_EXTRAS for each in project["optional-dependencies"][name])
    exact = [each.replace(">=", "==", 1) for each in (*project["dependencies"], *extras)]
    site.install(site.clone, *exact, "hypothesis", "mrcfile", "nibabel", "pypng", "pytest")
    site.check(kernels=True)
    tests = [site.clone / "tests" / name for name in TESTS_OF_DEPENDENCIES.split()]
    print(site.run(site.python, "-m", "pytest", *tests).splitlines()[-1])


def main():
    ways = no_compiler, wheel, sdist, git_url, from_kit, lower_bounds
    cases = {case.__name__: case for case in ways}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=cases, action="append", help="default: all of them")
    for name in parser.parse_args().only or cases:
        with tempfile.TemporaryDirectory() as folder:
            cases[name](Site(Path(folder)))
        print(f"{name}: installs and runs")


if __name__ == "__main__":
    main()
