"""Writes the golden archives of a group that do not exist yet. It never replaces one."""

import argparse
import importlib
import io
import json
import time
from contextlib import ExitStack
from unittest import mock

import iwt
from golden import hashes
from golden.manifest import FOLDER, GROUPS, MANIFEST, PATH, check, encoded, path_of
from iwt.container.reader import Archive
from iwt.container.writer import Writer
from iwt.storage.sources import MemorySource

SLOW_SECONDS = 2


def _lines(entries):
    """An entry to a line, so that a new archive adds one line to its manifest."""
    lines = (f'  "{name}": {json.dumps(entry)}' for name, entry in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def add(group, name, data, entry):
    entries = GROUPS.setdefault(group, {})
    if name in entries:
        return
    path = path_of(group, name)
    path.parent.mkdir(exist_ok=True)
    with path.open("xb") as file:
        file.write(data)
    entries[name] = entry
    if group in MANIFEST:
        groups = (f'"{title}": {_lines(each)}' for title, each in MANIFEST.items())
        PATH.write_text("{\n" + ",\n".join(groups) + "\n}\n", "utf-8")
    else:
        (path.parent / "manifest.json").write_text(_lines(entries) + "\n", "utf-8")
    print(f"wrote {group}/{path.name}, {len(data)} bytes")


def _describe_array(array):
    return {
        "shape": list(array.shape),
        "dtype": array.dtype.str,
        "samples": hashes.of_samples(array),
    }


def _encode_file(original, options):
    """Files this small would often be stored for their size, which would hide their formats."""
    out = io.BytesIO()
    with mock.patch.object(Writer, "size", return_value=0):
        iwt.encode_file(io.BytesIO(original), out, **options)
    return out.getvalue()


def archive_of(case, original):
    with ExitStack() as stack:
        for target, value in case.patches.items():
            stack.enter_context(mock.patch(target, value))
        if case.encode:
            return case.encode(original)
        if isinstance(original, bytes):
            return _encode_file(original, case.options)
        return encoded(original, case.options)


def _entry_of(case, original, data):
    if not isinstance(original, bytes):
        return _describe_array(original) | {"reaches": case.reaches}
    record = Archive(MemorySource(data), iwt.Limits()).directory.original
    if record.keeping.name != case.keeping:
        raise SystemExit(f"{case.name} was kept as {record.keeping.name}, not {case.keeping}")
    return {
        "format": record.format,
        "keeping": case.keeping,
        "bytes": hashes.of_bytes(original),
        "reaches": case.reaches,
    }


def _add_case(group, case):
    """Every back end must first restore the archive, without the case's patches."""
    original = case.original() if callable(case.original) else case.original
    data = archive_of(case, original)
    entry = _entry_of(case, original, data)
    for backend in iwt.available_backends():  # the fastest comes last, and stays selected
        iwt.select_backend(backend)
        start = time.process_time()
        check(entry, data)
        if time.process_time() - start > SLOW_SECONDS:
            entry["slow"] = True
    add(group, case.name, data, entry)


def make_group(group):
    paths = sorted((FOLDER / "sources").glob(f"{group}*.py"))
    if not paths:
        raise SystemExit(f"the group {group} has no generator in {FOLDER / 'sources'}")
    for path in paths:
        module = importlib.import_module(f"golden.sources.{path.stem}")
        if not hasattr(module, "cases"):
            continue  # it only serves the group's other modules
        for case in module.cases():
            if case.name not in GROUPS.get(group, {}):
                _add_case(group, case)


def make_shared_group(group):
    from golden import sound, unsound

    if group == "arrays":
        for name, (array, options, fields, pinned) in sound.arrays().items():
            more = {"options": options, "fields": fields, "pinned": pinned}
            add(group, name, encoded(array, options), _describe_array(array) | more)
    elif group == "files":
        for name, (data, format, keeping, options) in sound.files():
            entry = {"format": format, "keeping": keeping, "bytes": hashes.of_bytes(data)}
            add(group, name, _encode_file(data, options), entry)
    else:
        for name, data, error, cause in unsound.refused():
            add(group, name, data, {"error": error, "cause": cause})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", help="the name of a folder in tests/golden")
    group = parser.parse_args().group
    if group in MANIFEST:
        make_shared_group(group)
    else:
        make_group(group)


if __name__ == "__main__":
    main()
