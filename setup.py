"""Builds the C kernels once for each instruction set. Without a compiler iwt still installs."""

import os
import platform
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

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
    def build_extension(self, extension: Extension) -> None:
        extension.extra_objects = [
            compiled
            for variant, flags in VARIANTS.items()
            for compiled in self.compiler.compile(
                files("kernels/*.c"),
                output_dir=os.path.join(self.build_temp, variant),
                macros=[("VARIANT", variant)],
                extra_postargs=FLAGS + flags,
            )
        ]
        super().build_extension(extension)


setup(
    ext_modules=[
        Extension(
            "iwt._native",
            files("binding/*.c"),
            depends=files("*/*.[ch]"),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            extra_compile_args=FLAGS,
            py_limited_api=True,
            optional=True,
        )
    ],
    cmdclass={"build_ext": BuildVariants},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
