"""How batches scale: two cores against one, and peak memory against the number of files."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click


def encode(folder, *options):
    """Seconds, and the peak resident megabytes of the largest process."""
    with tempfile.TemporaryDirectory() as output:
        command = [sys.executable, "-m", "iwt_cli", "encode", "-qr", folder, "-o", output, *options]
        began = time.perf_counter()
        with subprocess.Popen(command) as process:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - began
    if status:
        raise click.ClickException("iwt failed")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


@click.group(help=__doc__)
def main():
    pass


@main.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False))
@click.option("--effort", default="normal", show_default=True)
@click.option("--repeats", default=3, show_default=True)
def speed(folder, effort, repeats):
    """Encode FOLDER with -j 1 and -j 2 in turn, and compare the best times."""
    rounds = [
        [encode(folder, f"-j{cores}", f"--effort={effort}")[0] for cores in (1, 2)]
        for _ in range(repeats)
    ]
    one, two = map(min, zip(*rounds, strict=True))
    click.echo(f"-j 1: {one:.2f} s, -j 2: {two:.2f} s, {one / two:.2f} times as fast")


@main.command()
@click.argument("counts", nargs=-1, type=int)
def memory(counts):
    """Encode one directory of tiny files: 1,000 and 20,000, unless COUNTS says otherwise."""
    for count in counts or (1000, 20000):
        with tempfile.TemporaryDirectory() as folder:
            for number in range(count):
                Path(folder, f"{number}.pgm").write_bytes(b"P5 8 8 255\n" + number.to_bytes(64))
            seconds, peak = encode(folder, "-j2", "--effort=fast")
        click.echo(f"{count} files: {peak:.1f} MB in the largest process, {seconds:.1f} s")


if __name__ == "__main__":
    main()
