"""Prints, for each folder of images, how many were only stored, and the sizes before and after.

python tests/benchmarks/formats.py "$IWT_CORPUS"/formats/* "$IWT_CORPUS"/medical
"""

import argparse
import io
from collections import Counter
from pathlib import Path

import iwt


def measure(folder, effort):
    """The results for the sound images in `folder`, and the number of other files."""
    results, refused = [], 0
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        try:
            results.append(iwt.encode_file(path, io.BytesIO(), effort=effort))
        except (iwt.DamagedError, iwt.ForeignFileError):
            refused += 1
    return results, refused


def row(name, results):
    infos = [result.info for result in results]
    stored = [info for info in infos if info.stored]
    before, after = sum(info.source_size for info in infos), sum(info.size for info in infos)
    share = f"{len(stored)} ({len(stored) / len(infos):.0%})"
    weight = f"{sum(info.source_size for info in stored) / before:.1%}"
    return f"| {name} | {len(infos)} | {share} | {weight} | {before:,} | {after:,} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--effort", choices=iwt.EFFORTS, default="normal")
    arguments = parser.parse_args()
    print("| Folder | Images | Stored | Stored, by bytes | Bytes before | Bytes after |")
    print("|---|--:|--:|--:|--:|--:|")
    everything, left_out = [], 0
    for folder in arguments.folders:
        results, refused = measure(folder, arguments.effort)
        if not results:
            parser.error(f"{folder} holds no image")
        print(row(folder.name, results), flush=True)
        everything += results
        left_out += refused
    print(row("All", everything))
    print(f"\nLeft out: {left_out} damaged or not images. Reasons for storing:")
    for reason, count in Counter(r.stored_because for r in everything if r.info.stored).items():
        print(f"{count:5}  {reason}")


if __name__ == "__main__":
    main()
