"""What a tree costs besides its images, and how well its saving is predicted."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

IWT = sys.executable, "-m", "iwt_cli"


def cpu_seconds(*command):
    """With those of its workers."""
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        raise click.ClickException(f"this failed: {command}")
    return usage.ru_utime + usage.ru_stime


def remove(*folders):
    subprocess.run(["rm", "-rf", *folders], check=True)  # rmtree would recurse too deep


def round_trip(iwt, source, again):
    """The seconds to archive, to run again with the flags `again`, and to restore."""
    archive, back = source.with_name("archive"), source.with_name("back")
    encode = *iwt, "encode", "-qa", source, "-o", archive
    times = (
        cpu_seconds(*encode),
        cpu_seconds(*encode, *again),
        cpu_seconds(*iwt, "decode", "-qa", archive, "-o", back),
    )
    subprocess.run(["diff", "-r", source, back], check=True)
    remove(archive, back)
    return times


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.argument("old_iwt")
@click.option("--repeats", default=5, show_default=True)
def small(old_iwt, repeats):
    """5,000 one-line files in 50 folders below TMPDIR, beside release 1.1.0."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        for number in range(5000):
            (folder := source / f"box {number // 100}").mkdir(parents=True, exist_ok=True)
            (folder / f"note {number}.txt").write_text(f"This is the line of note {number}.\n")
        rounds = [
            (*round_trip(IWT, source, ["--quick"]), *round_trip([old_iwt], source, []))
            for _ in range(repeats)
        ]
    best = list(map(min, zip(*rounds, strict=True)))
    for what, new, old in zip(("encode", "again", "decode"), best[:3], best[3:], strict=True):
        click.echo(f"{what}: {new:.2f} s, against {old:.2f} s: {new / old:.3f}")


@main.command()
def deep():
    """A chain of folders with a file in each."""
    for depth in 400, 1200:
        scratch = tempfile.mkdtemp()
        source = folder = Path(scratch, "source")
        for level in range(depth):
            folder.mkdir()
            (folder / "f").write_text(f"{level}\n")
            folder /= "d"
        times = map(min, zip(*(round_trip(IWT, source, []) for _ in range(3)), strict=True))
        click.echo(f"{depth} levels: " + ", ".join(f"{each:.2f} s" for each in times))
        remove(scratch)


@main.command()
@click.argument("folders", nargs=-1, required=True)
def estimate(folders):
    """The predicted saving and time of each folder, beside those of a real run."""
    for folder in folders:
        began = time.perf_counter()
        output = subprocess.check_output([*IWT, "encode", "-a", "--estimate", "--json", folder])
        guess, middle = json.loads(output), time.perf_counter()
        with tempfile.TemporaryDirectory() as archive:
            cpu_seconds(*IWT, "encode", "-qa", folder, "-o", archive)
            seconds = time.perf_counter() - middle
            size = sum(path.stat().st_size for path in Path(archive).rglob("*.iwt"))
        click.echo(
            f"{folder}: {guess['files']} files, {guess['size'] / 1e6:.0f} MB; "
            f"predicted {1 - guess['estimated_size'] / guess['size']:.1%} and "
            f"{guess['estimated_seconds']:.0f} s, in {middle - began:.0f} s; "
            f"true {1 - size / guess['size']:.1%} and {seconds:.0f} s"
        )


if __name__ == "__main__":
    main()
