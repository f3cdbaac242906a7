"""Fuzzes iwt's parsers and kernels. Exits with 1 if it finds anything.

A finding is an error other than an IwtError, wrong samples, a crash, anything on standard error,
or a case that needs far more time, memory or disk than its limits allow. So is a kind of case
that is nearly always refused, since it checks nothing.
To repeat case N alone, give the same --seed with --first N --cases 1.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"
# Inlined, the instrumented kernels take several times as long to compile.
QUICK_BUILD = "-O1 -g1 -w -Dalways_inline=noinline"
ASAN_OPTIONS = (
    "detect_leaks=0:malloc_context_size=0:max_allocation_size_mb=256:quarantine_size_mb=16"
)


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--sanitize", action="store_true", help="use ASan and UBSan (needs GCC)")
    parser.add_argument("--keep", type=Path, help="a folder for the inputs of findings")
    parser.add_argument("--progress", type=Path, help=argparse.SUPPRESS)
    return parser.parse_args()


def build_sanitized(folder):
    """Builds a copy of the library in `folder`. Returns the environment that runs it."""
    ignored = shutil.ignore_patterns("*.so", "*.egg-info", "training")
    for name in "codec", "cli":
        shutil.copytree(ROOT / name, folder / name, ignore=ignored)
    for name in "setup.py", "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, folder)
    # A wrapper, because only a flag that comes last overrides setup.py's -O3.
    compiler = folder / "compiler"
    compiler.write_text(f'#!/bin/sh\nexec gcc "$@" {SANITIZERS} {QUICK_BUILD}\n')
    compiler.chmod(0o755)
    build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    tools = {"CC": str(compiler), "LDSHARED": f"{compiler} -shared"}
    subprocess.run(build, cwd=folder, env=os.environ | tools, check=True)
    # ASan finds the C++ runtime's throw, which some codecs use, only if it is loaded at the start.
    libraries = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    return {
        "PYTHONPATH": str(folder / "codec"),
        "PYTHONMALLOC": "malloc",
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": ASAN_OPTIONS,
    }


def supervise(options):
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        progress, log = folder / "progress", folder / "log"
        progress.write_text("starting")
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        if options.sanitize:
            environment |= build_sanitized(folder)
        command = [sys.executable, __file__, *sys.argv[1:], "--progress", progress]
        with log.open("a+b") as errors:
            status = subprocess.run(command, env=environment, stderr=errors).returncode
        if progress.exists():
            print(f"Crashed with status {status}: {progress.read_text()}")
            print(log.read_text(errors="replace")[-8000:])
            return 1
        return int(status != 0)


def main():
    options = parse()
    if not options.progress:
        return supervise(options)
    sys.path[:1] = (str(ROOT / each) for each in ("tests", "tests/support", "testimages"))
    from fuzz.worker import work

    return int(work(options, options.progress) > 0)


if __name__ == "__main__":
    sys.exit(main())
