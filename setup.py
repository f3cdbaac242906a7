"""Builds the C kernels once for each instruction set, and bundles the source for `iwt kit`.

Without a compiler iwt still installs, unless IWT_REQUIRE_KERNELS=1 makes a failed build an error.
"""

import os
import platform
import runpy
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

NATIVE = Path("codec/native")
# Arithmetic wraps only on damaged streams, where it must still be defined.
FLAGS = ["-O3", "-std=c11", "-Wall", "-Wextra", "-fwrapv", "-fvisibility=hidden"]
VARIANTS = {"scalar": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    VARIANTS["avx2"] = ["-mavx2", "-mbmi2"]
    VARIANTS["avx512"] = ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mbmi2"]


def files(pattern: str) -> list[str]:
    return sorted(map(str, NATIVE.glob(pattern)))


class BuildVariants(build_ext):
    def compile_kernel(self, source: str, variant: str) -> str:
        (compiled,) = self.compiler.compile(
            [source],
            output_dir=os.path.join(self.build_temp, variant),
            macros=[("VARIANT", variant)],
            extra_postargs=FLAGS + VARIANTS[variant],
        )
        return compiled

    def build_extension(self, extension: Extension) -> None:
        jobs = product(files("kernels/*.c"), VARIANTS)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            extension.extra_objects = list(pool.map(lambda job: self.compile_kernel(*job), jobs))
        super().build_extension(extension)


class BuildWithBundle(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:  # there, the kit is made from the checkout
            write_bundle = runpy.run_path("codec/iwt/kit/project.py")["write_bundle"]
            write_bundle(Path.cwd(), Path(self.build_lib, "iwt/kit"))


kernels = Extension(
    "iwt._native",
    files("binding/*.c"),
    depends=files("*/*.[ch]"),
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    extra_compile_args=FLAGS,
    py_limited_api=True,
    optional=os.environ.get("IWT_REQUIRE_KERNELS") != "1",
)

# setuptools ships whatever it finds in its build folder, so each build gets an empty one.
with tempfile.TemporaryDirectory() as folder:
    setup(
        ext_modules=[kernels],
        cmdclass={"build_ext": BuildVariants, "build_py": BuildWithBundle},
        options={"build": {"build_base": folder}, "bdist_wheel": {"py_limited_api": "cp311"}},
    )
