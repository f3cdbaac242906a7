"""Finds the lines and branches of the portable C kernels, in the functions that are entered."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections import Counter

from golden.measuring import LINES_MISSED, LINES_RUN, MISSED, ROOT, TAKEN, Finding

NATIVE = ROOT / "codec" / "native"
FOLDER = "kernels"
# Without optimization or inlining, each line of the source is counted in its own function.
FLAGS = "--coverage -O0 -w -std=c11 -fwrapv -fPIC -Dalways_inline=noinline -DVARIANT=scalar"
# The module names the vector variants too. They are never selected here, so they are not built.
NO_VECTORS = "-Wl,--defsym=kernels_avx2=kernels_scalar,--defsym=kernels_avx512=kernels_scalar"


def lacking():
    """Why the kernels cannot be measured on this machine, or None."""
    for tool in "gcc", "gcov":
        if not shutil.which(tool):
            return f"{tool} is not installed"
    usage = subprocess.run(["gcov", "--help"], capture_output=True, text=True).stdout
    return None if "--json-format" in usage else "this gcov is not that of GCC 9 or later"


def _build(scratch):
    """Builds a copy of the library in `scratch`."""
    shutil.copytree(ROOT / "codec/iwt", scratch / "iwt", ignore=shutil.ignore_patterns("*.so"))
    compiler, objects = ["gcc", *FLAGS.split(), "-I" + sysconfig.get_path("include")], []
    for source in sorted(NATIVE.glob("*/*.c")):
        objects.append(f"{source.parent.name}-{source.stem}.o")
        subprocess.run([*compiler, "-c", source, "-o", objects[-1]], cwd=scratch, check=True)
    link = [*compiler, "-shared", NO_VECTORS, *objects, "-o", "iwt/_native.abi3.so"]
    subprocess.run(link, cwd=scratch, check=True)


def _counts(scratch):
    """How often each line ran and each branch was taken. A header's counts are added up."""
    lines, branches = Counter(), Counter()
    command = ["gcov", "--json-format", "--stdout", "-b", *scratch.glob(f"{FOLDER}-*.gcda")]
    for document in subprocess.check_output(command, cwd=scratch).splitlines():
        for file in json.loads(document)["files"]:
            for line in file["lines"]:
                place = scratch / file["file"], line.get("function_name"), line["line_number"]
                lines[place] += line["count"]
                for number, branch in enumerate(line["branches"]):
                    branches[*place, number] += branch["count"]
    return lines, branches


def measure(groups, scratch):
    _build(scratch)
    paths = os.pathsep.join([str(scratch), str(ROOT / "tests")])
    environment = os.environ | {"PYTHONPATH": paths, "IWT_BACKEND": "scalar"}
    command = [sys.executable, "-m", "golden.measuring.restoring", *groups]
    subprocess.run(command, cwd=scratch, env=environment, check=True)
    lines, branches = _counts(scratch)
    entered = {(path, function) for (path, function, _), count in lines.items() if count}
    texts = {path: path.read_text("utf-8").splitlines() for path, _ in entered}
    findings = []
    for counts, reached, missed in (lines, LINES_RUN, LINES_MISSED), (branches, TAKEN, MISSED):
        for (path, function, line, *_), count in counts.items():
            if (path, function) in entered and path.is_relative_to(NATIVE):
                text = texts[path][line - 1].strip()
                findings.append(Finding(FOLDER, reached if count else missed, path, line, text))
    return findings
