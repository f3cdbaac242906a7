"""Finds the branches of the restoring code in Python, on the reference back end.

A function is restoring code if a golden archive enters it. So is a function that such a one names,
itself or through a table, unless `NOT_RESTORING` lists it. All else is for encoding or viewing.
"""

import ast
import json
import os
import subprocess
import sys
from fnmatch import fnmatchcase

from golden.measuring import ERROR, MISSED, NOT_ENTERED, ROOT, TAKEN, Finding

PACKAGE = ROOT / "codec" / "iwt"
FOLDERS = (
    "basics",
    "bitstreams",
    "coders",
    "container",
    "images",
    "legacy",
    "originals",
    "restoring",
    "transforms",
)
ENCODING = """
    *.pack *.split *.finish *.encode _to_* Encoders.* JpegCoder.* Inset.of Plan.holes Stage._holds
    head_of remainder_of signed write_parity ChannelMap.kind has_content Space.read
    Deflate._choose Deflate._search _manner read_segment _read Kernel.read WordRows.unpack
    Deflate.read Fax.read JpegLs.read LosslessJpeg.read Lzw.read PackBits.read Words.read
"""
FOR_THE_KERNELS = "_as_rows _design_tables _scratch _step_table _tables usable_cores"
NOT_RESTORING = (ENCODING + FOR_THE_KERNELS).split()
"""Patterns for functions that restoring code names, but that the reference back end never needs
in order to restore. A function that an archive does enter counts, whatever its name."""


class Module:
    """A source file, with coverage.py's report on it."""

    def __init__(self, path, report):
        self.path, self.report = path, report
        self.folder = path.relative_to(PACKAGE).parts[0]
        self.name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        self.name = self.name.removesuffix(".__init__")
        self.lines = path.read_text("utf-8").splitlines()
        self.tree = ast.parse("\n".join(self.lines))
        self.definitions, self.imports = {}, {}
        for node in self.tree.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self.definitions[node.name] = node
            elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                for name in ast.walk(node):
                    if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store):
                        self.definitions[name.id] = node.value
        for node in ast.walk(self.tree):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    self.imports[alias.asname or alias.name] = node.module, alias.name

    def functions(self):
        """Each function and method with its name. A nested function is part of the outer one."""
        for node in self.tree.body:
            if isinstance(node, ast.FunctionDef):
                yield node.name, node
            elif isinstance(node, ast.ClassDef):
                for method in node.body:
                    if isinstance(method, ast.FunctionDef):
                        yield f"{node.name}.{method.name}", method

    def lines_of(self, function, key):
        first = function.body[0].lineno
        return [line for line in self.report[key] if first <= line <= function.end_lineno]

    def is_entered(self, function):
        is_stub = function.body[0].lineno == function.lineno
        return not is_stub and bool(self.lines_of(function, "executed_lines"))

    def finding(self, kind, line, text=""):
        return Finding(self.folder, kind, self.path, line, text)


def _raising_lines(function):
    """The lines from which straight code leads to a `raise`."""
    lines = set()
    for node in ast.walk(function):
        for block in getattr(node, "body", None), getattr(node, "orelse", None):
            if isinstance(block, list) and block and isinstance(block[-1], ast.Raise):
                for statement in reversed(block):
                    if hasattr(statement, "body"):
                        break
                    lines.add(statement.lineno)
    return lines


def _branches(module, function):
    raising = _raising_lines(function)
    for key in "executed_branches", "missing_branches":
        for start, target in module.report[key]:
            if not function.lineno <= start <= function.end_lineno:
                continue
            kind = TAKEN if key == "executed_branches" else ERROR if target in raising else MISSED
            goal = f"line {target}" if target > 0 else "the end"
            yield module.finding(kind, start, f"{module.lines[start - 1].strip()}  -> {goal}")


class Mentions:
    """The functions, classes and attributes that some code names, itself or through tables."""

    def __init__(self, modules):
        self._modules = {module.name: module for module in modules}
        self.definitions, self.attributes = set(), set()

    def add(self, module, code):
        for node in ast.walk(code):
            if isinstance(node, ast.Name):
                self._follow(module, node.id)
            elif isinstance(node, ast.Attribute):
                self.attributes.add(node.attr)
                if isinstance(node.value, ast.Name) and node.value.id in module.imports:
                    imported = ".".join(module.imports[node.value.id])
                    self._follow(self._modules.get(imported), node.attr)

    def _follow(self, module, name):
        if not module or (module.name, name) in self.definitions:
            return
        self.definitions.add((module.name, name))
        if name in module.imports:
            source, own_name = module.imports[name]
            self._follow(self._modules.get(source), own_name)
        elif isinstance(module.definitions.get(name), ast.expr):
            self.add(module, module.definitions[name])

    def includes(self, module, name):
        """Types are not inferred, so a method counts if its class and its own name both occur."""
        outer, _, method = name.partition(".")
        is_method_named = method in ("", "__init__") or method in self.attributes
        return (module.name, outer) in self.definitions and is_method_named


def _report(groups, scratch):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(PACKAGE.parent), str(ROOT / "tests")]),
        "IWT_BACKEND": "reference",
        "COVERAGE_FILE": str(scratch / "coverage"),
    }
    sources = ",".join(str(PACKAGE / folder) for folder in FOLDERS)
    for arguments in (
        ["run", "--branch", f"--source={sources}", "-m", "golden.measuring.restoring", *groups],
        ["json", "--quiet", "-o", "report.json"],
    ):
        command = [sys.executable, "-m", "coverage", *arguments]
        subprocess.run(command, cwd=scratch, env=environment, check=True)
    return json.loads((scratch / "report.json").read_text("utf-8"))["files"]


def measure(groups, scratch):
    modules = [Module(scratch / path, each) for path, each in _report(groups, scratch).items()]
    findings, mentions, idle = [], Mentions(modules), []
    for module in modules:
        for name, function in module.functions():
            if module.is_entered(function):
                findings += _branches(module, function)
                for statement in function.body:
                    mentions.add(module, statement)
            elif module.lines_of(function, "missing_lines"):
                idle.append((module, name, function))
    for module, name, function in idle:
        is_exempt = any(fnmatchcase(name, pattern) for pattern in NOT_RESTORING)
        if mentions.includes(module, name) and not is_exempt:
            findings.append(module.finding(NOT_ENTERED, function.lineno, name))
    return findings
