"""What programs can rely on: public names, parameters, flags and JSON fields.

Run as a script, it prints the surface of the installed iwt, to be kept for a release.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
import tempfile
from importlib import import_module, metadata
from pathlib import Path

import click

MODULES = ("iwt", "iwt.pillow", "iwt.numcodecs", "iwt.zarr")
_REPORTS = (
    "encode a.pgm",
    "decode a.pgm.iwt -o b.pgm",
    "thumbnail a.pgm.iwt --size 8",
    "verify a.pgm.iwt",
    "protect a.pgm.iwt --parity 5",
    "repair a.pgm.iwt",
    "info a.pgm.iwt",
    "wavelets",
    "analyze a.pgm --wavelet s",
    "analyze a.pgm --wavelet 2-2 --bpp 4",
)


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    is_plain = value is None or isinstance(value, bool | int | float | str | tuple)
    return f"= {value!r}" if is_plain else "optional"


def _parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "by keyword" if each.kind == each.KEYWORD_ONLY else f"at {place}"
        yield f"{name}({each.name}) {where} {_default(each.default)}"


def _members(name, kind):
    own = (base for base in kind.__mro__[1:-1] if base.__module__.startswith(("iwt", "builtins")))
    yield from (f"{name} is {base.__name__}" for base in own if base.__name__[0] != "_")
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields") or "__init__" in vars(kind):
        yield from (line for line in _parameters(name, kind) if "(_" not in line)
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("iwt")]
    for member, value in {k: v for base in ours for k, v in vars(base).items()}.items():
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(value):
                yield from _parameters(f"{name}.{member}", value)


def library():
    for module in map(import_module, MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if inspect.isclass(value):
                yield from _members(name, value)
            elif callable(value):
                yield from _parameters(name, value)
            elif isinstance(value, tuple):
                yield from (f"{name} has {each}" for each in value)
    for point in metadata.distribution("iwt").entry_points:
        point.load()
        yield f"entry point {point.group} {point.name} {point.value}"


def flags():
    group = import_module("iwt_cli.main").commands
    context = click.Context(group)
    commands = {name: group.get_command(context, name) for name in group.list_commands(context)}
    for name, command in {"": group, **commands}.items():
        for option in command.params:
            takes = "" if getattr(option, "is_flag", False) else " VALUE"
            for flag in option.opts:
                yield f"iwt {name} {flag}{takes}"
                yield from (f"iwt {name} {flag} {c}" for c in getattr(option.type, "choices", ()))


def _keys(prefix, value):
    if isinstance(value, list) and value:
        yield from _keys(prefix, value[0])
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}.{key}"
            yield from _keys(f"{prefix}.{key}", inner)


def json_fields():
    with tempfile.TemporaryDirectory() as folder:
        samples = bytes(x * y // 16 for x in range(64) for y in range(64))
        Path(folder, "a.pgm").write_bytes(b"P5 64 64 255\n" + samples)
        for words in map(str.split, _REPORTS):
            command = [sys.executable, "-m", "iwt_cli", *words, "--json"]
            line = subprocess.check_output(command, cwd=folder).splitlines()[0]
            yield from _keys(f"json {words[0]} ", json.loads(line))


def surface():
    return sorted({*library(), *flags(), *json_fields()})


if __name__ == "__main__":
    print(*surface(), sep="\n")
