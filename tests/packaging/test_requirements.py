"""Where pip is asked for constriction, which installs only where it has a wheel."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
EVERYTHING = [*PROJECT["dependencies"], *(line for lines in EXTRAS.values() for line in lines)]
LINUX = "linux", "x86_64"
WITH_WHEELS = [LINUX, ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]
WITHOUT_WHEELS = [("linux", "aarch64"), ("win32", "ARM64"), ("freebsd14", "amd64")]
PYTHONS = "3.11", "3.12", "3.13", "3.14"


def asks_for_constriction(lines, system, python, implementation="CPython"):
    environment = {
        "sys_platform": system[0],
        "platform_machine": system[1],
        "python_version": python,
        "platform_python_implementation": implementation,
    }
    return any(
        each.name == "constriction" and (not each.marker or each.marker.evaluate(environment))
        for each in map(Requirement, lines)
    )


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("system", [each for each in WITH_WHEELS if each != LINUX], ids="-".join)
def test_it_is_required_where_a_wheel_is_sure_to_fit(system, python):
    assert asks_for_constriction(PROJECT["dependencies"], system, python)


@pytest.mark.parametrize("python", PYTHONS)
def test_on_linux_only_its_extra_asks_for_it(python):
    """Markers see the same with musl as with glibc, and musl has no wheel."""
    assert not asks_for_constriction(PROJECT["dependencies"] + EXTRAS["test"], LINUX, python)
    assert asks_for_constriction(EXTRAS["constriction"], LINUX, python)


@pytest.mark.parametrize("system", WITHOUT_WHEELS, ids="-".join)
def test_nothing_asks_for_it_on_other_systems(system):
    assert not asks_for_constriction(EVERYTHING, system, "3.12")


@pytest.mark.parametrize("system", WITH_WHEELS, ids="-".join)
def test_nothing_asks_for_it_on_other_pythons(system):
    assert not asks_for_constriction(EVERYTHING, system, "3.15")
    assert not asks_for_constriction(EVERYTHING, system, "3.11", "PyPy")
