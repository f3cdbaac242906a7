"""Files that hold images inside them: their sizes, and what the search costs."""

import lzma
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import click
import numpy as np

IWT = sys.executable, "-m", "iwt_cli"


def cost(*command):
    """CPU seconds, and the peak resident megabytes."""
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise click.ClickException(f"this failed: {command}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def encode(path, *options, iwt=IWT):
    return cost(*iwt, "encode", "-qf", "--all", path, *options)


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.argument("root", type=click.Path(exists=True, file_okay=False, path_type=Path))
def sizes(root):
    """The saving for each folder of ROOT, beside xz -9 and zpaq -m5. Each file is packed alone."""
    click.echo("| Files | Bytes | iwt | xz | zpaq |\n|---|--:|--:|--:|--:|")
    rows = {}
    for folder in sorted(filter(Path.is_dir, root.iterdir())):
        rows[folder.name] = np.sum([sizes_of(path) for path in folder.iterdir()], 0)
    for name, (size, *packed) in (rows | {"All": sum(rows.values())}).items():
        click.echo(f"| {name} | {size:,} | {' | '.join(f'{1 - n / size:.1%}' for n in packed)} |")


def sizes_of(path):
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "a.iwt"), Path(scratch, "a.zpaq")
        encode(path, "-o", ours)
        subprocess.run(["zpaq", "add", theirs, path, "-m5"], check=True, capture_output=True)
        squeezed = lzma.compress(path.read_bytes(), preset=9)
        return path.stat().st_size, ours.stat().st_size, len(squeezed), theirs.stat().st_size


@main.command()
@click.argument("old_iwt")
def nothing(old_iwt):
    """100 MB of noise, beside release 1.1.0: the best of five."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "noise")).write_bytes(np.random.default_rng(0).bytes(10**8))
        rounds = [(encode(path)[0], encode(path, iwt=[old_iwt])[0]) for _ in range(5)]
    new, old = map(min, zip(*rounds, strict=True))
    click.echo(f"{new:.2f} s, against {old:.2f} s: {new / old:.2f}")


@main.command()
@click.argument("members", type=int)
@click.argument("side", type=int)
@click.option("--effort", default="normal", show_default=True)
def large(members, side, effort):
    """A ZIP of so many generated grey scans, each SIDE pixels square."""
    random, (y, x) = np.random.default_rng(0), np.indices((side, side))
    paper = (128 + 90 * np.sin(x / 37) * np.cos(y / 53)).astype("u1")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "scans.zip")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
            for number in range(members):
                samples = paper + random.integers(0, 16, paper.shape, "u1")
                file.writestr(f"{number}.pgm", b"P5 %d %d 255\n" % (side, side) + samples.tobytes())
        seconds, peak = encode(path, "--effort", effort)
        size, coded = path.stat().st_size, Path(f"{path}.iwt").stat().st_size
    click.echo(f"{size / 1e6:.0f} MB to {coded / 1e6:.0f} MB: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    main()
