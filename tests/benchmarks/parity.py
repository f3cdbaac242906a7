"""Protects and repairs one archive, beside par2 with as many bytes of recovery files.

python tests/benchmarks/parity.py FOLDER --megabytes 1000
"""

import argparse
import filecmp
import os
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import iwt

SECTOR = 4096


def cost(*command):
    """CPU seconds and peak megabytes, by GNU time: getrusage would count this process's too."""
    done = subprocess.run(["time", "-f", "\n%U %S %M", *command], capture_output=True)
    user, system, kibibytes = map(float, done.stderr.split()[-3:])
    return f"{user + system:.1f} s, {kibibytes * 1024 / 1e6:.0f} MB"


def harms(size):
    """Offsets and lengths to overwrite."""
    rng, sectors = random.Random(0), range(0, size - SECTOR, SECTOR)
    yield "a burst of 3%", [(size // 2, size * 3 // 100)]
    yield "sectors of 2.5%", [(at, SECTOR) for at in rng.sample(sectors, len(sectors) // 40)]
    yield "25 bytes", [(rng.randrange(size), 1) for _ in range(25)]


def repairs(path, *command):
    sound = shutil.copy(path, path.with_name("sound"))
    for _, places in harms(path.stat().st_size):
        with path.open("r+b") as file:
            for offset, length in places:
                file.seek(offset)
                file.write(os.urandom(length))
        spent = cost(*command)
        yield spent if filecmp.cmp(path, sound, shallow=False) else "fails"
        shutil.copy(sound, path)


def with_par2(path, allowed, blocks):
    """Its index grows with the number of blocks, so a first run shows what is left for recovery."""
    block = max(-(-path.stat().st_size // blocks // 4) * 4, SECTOR)

    def create(count):
        for old in path.parent.glob("*.par2"):
            old.unlink()
        spent = cost("par2", "create", "-n1", f"-s{block}", f"-c{count}", path)
        return sum(each.stat().st_size for each in path.parent.glob("*.par2")), spent

    added, spent = create(count := allowed // block)
    if block > SECTOR:  # the index of single sectors alone would take all that is allowed
        added, spent = create(count + (allowed - added) // block)
    return [added, spent, *repairs(path, "par2", "repair", f"{path}.par2")]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="with room for five times the size")
    parser.add_argument("--megabytes", type=int, default=100)
    parser.add_argument("--alone", action="store_true", help="leave out par2, which is slow")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        original, ours, theirs = (Path(folder, name) for name in ("a", "a.iwt", "b.iwt"))
        with original.open("wb") as file:
            file.writelines(os.urandom(10**6) for _ in range(options.megabytes))
        size = iwt.encode_file(original, store_any=True, remove_source=True).info.size
        shutil.copy(ours, theirs)
        row = [cost("iwt", "protect", ours, "--parity", "5")]
        rows = {"iwt": [ours.stat().st_size - size, *row, *repairs(ours, "iwt", "repair", ours)]}
        if not options.alone:
            for blocks in 2000, 30000:
                rows[f"par2, up to {blocks} blocks"] = with_par2(theirs, rows["iwt"][0], blocks)
    print("| | Added | Protect |", " | ".join(f"Repair {name}" for name, _ in harms(size)), "|")
    print("|---" + "|--:" * 5 + "|")
    for name, (added, *cells) in rows.items():
        print(f"| {name} | {added / size:.2%} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
