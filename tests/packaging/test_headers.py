"""Each C header compiles alone, without help from the file that includes it."""

import platform
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from iwt.bitstreams import decisions

NATIVE = Path(__file__).parents[2] / "codec/native"
HEADERS = sorted(NATIVE.glob("*/*.h"))
COMPILER = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
PYTHON_HEADERS = Path(sysconfig.get_path("include"))
FLAGS = "-std=c11", "-fsyntax-only", "-Wall", "-Wextra", "-Werror"
VARIANTS = {"scalar": [], "avx2": ["-mavx2", "-mbmi2"]}

pytestmark = pytest.mark.skipif(not COMPILER, reason="there is no C compiler")


def compiled(source, *flags):
    command = [COMPILER, *FLAGS, *flags, "-x", "c", "-"]
    return subprocess.run(command, input=source, capture_output=True, text=True)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path.name)
def test_a_header_compiles_alone(header, variant):
    """It is included twice, to check its guard too."""
    if variant == "avx2" and platform.machine().lower() not in ("x86_64", "amd64"):
        pytest.skip("this machine's compiler does not target x86-64")
    if header.parent.name == "binding" and not (PYTHON_HEADERS / "Python.h").exists():
        pytest.skip("Python's headers are not installed")
    result = compiled(f'#include "{header}"\n' * 2, *VARIANTS[variant], f"-I{PYTHON_HEADERS}")
    assert result.returncode == 0, result.stderr


def test_no_header_shadows_one_of_the_systems():
    """With its folder on the include path, the C library would get it instead of its own."""

    def is_found(name):
        return compiled(f"#if !__has_include(<{name}>)\n#error\n#endif\n").returncode == 0

    assert is_found("stdint.h")
    assert not [header.name for header in HEADERS if is_found(header.name)]


def test_the_constants_of_decisions_have_the_same_names_in_c():
    names = [name for name in vars(decisions) if name.isupper() and not name.startswith("_")]
    names.remove("SQUASH")  # a table, which the C computes as it goes
    checks = [f'_Static_assert({name} == {getattr(decisions, name)}, "{name}");' for name in names]
    result = compiled("\n".join([f'#include "{NATIVE}/kernels/decisions.h"', *checks]))
    assert result.returncode == 0, result.stderr
