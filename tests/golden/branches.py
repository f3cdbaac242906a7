"""Measures how much of the restoring code the golden archives reach. Exits with 1 if that fell.

Code that no golden archive reaches could change unnoticed, and old archives would then not restore.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from golden.measuring import (
    ERROR,
    LINES_MISSED,
    LINES_RUN,
    MISSED,
    NOT_ENTERED,
    ROOT,
    TAKEN,
    kernels,
    python,
)

RECORD = Path(__file__).with_name("branches.json")
KINDS = TAKEN, MISSED, ERROR, NOT_ENTERED, LINES_RUN, LINES_MISSED
SPARE_C_LINES = 5
"""Compilers differ slightly in which lines they count, and greatly in which branches."""
LEAST_SHARE_REACHED = 0.9
"""Simpler code has fewer branches to take, but far fewer means that archives went missing."""


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--missed",
        nargs="?",
        const="",
        metavar="PATH",
        help="list what is not reached, in the files whose paths contain PATH",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="GROUP",
        help="restore only this group, and compare nothing; it may be repeated",
    )
    parser.add_argument("--language", choices=["python", "c"], help="measure only this one")
    parser.add_argument("--record", action="store_true", help=f"write {RECORD.name} afresh")
    options = parser.parse_args()
    if options.record and (options.only or options.language):
        parser.error("the record is of all groups and both languages")
    return options


def measure(options):
    meters = [] if options.language == "c" else [python]
    if options.language != "python":
        if not (reason := kernels.lacking()):
            meters.append(kernels)
        elif options.record:
            sys.exit(f"The record needs the C kernels, but {reason}.")
        else:
            print(f"The C kernels are not measured, because {reason}.")
    findings = []
    for meter in meters:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                findings += meter.measure(options.only, Path(scratch))
            except subprocess.CalledProcessError:
                sys.exit("The measurement stopped at the error above.")
    return findings


def tally(findings):
    """For each folder, how many findings it has of each kind."""
    counts = defaultdict(Counter)
    for finding in findings:
        counts[finding.folder][finding.kind] += 1
    return {
        folder: {kind: counts[folder][kind] for kind in KINDS if counts[folder][kind]}
        for folder in sorted(counts)
    }


def losses(counts, record):
    """A sentence for each way in which `counts` is worse than `record`."""
    for folder, row in counts.items():
        now, before = Counter(row), Counter(record.get(folder, {}))
        if folder == kernels.FOLDER:
            reached, allowances = LINES_RUN, {LINES_MISSED: SPARE_C_LINES}
        else:
            reached, allowances = TAKEN, {MISSED: 0, NOT_ENTERED: 0}
        for kind, allowance in allowances.items():
            if now[kind] > before[kind] + allowance:
                yield f"In {folder}, the {kind} rose from {before[kind]} to {now[kind]}."
        if now[reached] < LEAST_SHARE_REACHED * before[reached]:
            yield f"In {folder}, the {reached} fell from {before[reached]} to {now[reached]}."


def list_missed(findings, part_of_path):
    missed = Counter(each for each in findings if each.kind not in (TAKEN, LINES_RUN))
    for each in sorted(missed, key=lambda each: (each.path, each.line)):
        if part_of_path in str(path := each.path.relative_to(ROOT)):
            print(f"{path}:{each.line}: {each.kind} ({missed[each]}): {each.text}")


def main():
    options = parse()
    findings = measure(options)
    if options.missed is not None:
        list_missed(findings, options.missed)
    counts = tally(findings)
    for folder, row in counts.items():
        print(f"{folder}: " + ", ".join(f"{count} {kind}" for kind, count in row.items()))
    if options.record:
        rows = (f'  "{folder}": {json.dumps(row)}' for folder, row in counts.items())
        RECORD.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")
    if options.only:
        return 0
    found = list(losses(counts, json.loads(RECORD.read_text("utf-8"))))
    if found:
        print(*found, sep="\n")
        print("List them with --missed, and add a golden archive: see tests/golden/README.md.")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
