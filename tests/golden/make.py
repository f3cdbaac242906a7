"""Writes the golden streams that do not exist yet. It never replaces one."""

import json

from fuzz.seeds import coded
from golden import hashes, sound, unsound
from golden.manifest import MANIFEST, PATH, encoded, path_of


def add(group, name, data, entry):
    if name in MANIFEST[group]:
        return
    path = path_of(group, name)
    path.parent.mkdir(exist_ok=True)
    with path.open("xb") as file:
        file.write(data)
    MANIFEST[group][name] = entry
    groups = (
        f'"{title}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entries.items())
        + "\n}"
        for title, entries in MANIFEST.items()
    )
    PATH.write_text("{\n" + ",\n".join(groups) + "\n}\n", "utf-8")
    print(f"wrote {group}/{path.name}")


def main():
    for name, (array, options, fields, pinned) in sound.arrays().items():
        source = {
            "shape": array.shape,
            "dtype": array.dtype.str,
            "samples": hashes.of_samples(array),
        }
        entry = source | {"options": options, "fields": fields, "pinned": pinned}
        add("arrays", name, encoded(array, options), entry)
    for name, (data, format, keeping, options) in sound.files():
        entry = {"format": format, "keeping": keeping, "bytes": hashes.of_bytes(data)}
        add("files", name, coded(data, **options), entry)
    for name, data, error, cause in unsound.refused():
        add("refused", name, data, {"error": error, "cause": cause})


if __name__ == "__main__":
    main()
