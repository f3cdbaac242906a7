"""Times whole commands, start-up included: iwt with verification, JPEG XL and OpenJPEG.

FOLDER holds 8-bit PNG files; the first by name is the single file. Each time is the best of several
runs, taken in turn. The peers take one file a run, and all may use every core.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

IWT = str(Path(sys.executable).with_name("iwt"))
PEERS = {
    "JPEG XL, effort 7": (".jxl", "cjxl -d 0 -e 7 IN OUT", "djxl IN OUT"),
    "OpenJPEG": (
        ".jp2",
        "opj_compress -threads ALL_CPUS -i IN -o OUT",
        "opj_decompress -threads ALL_CPUS -i IN -o OUT",
    ),
}


def seconds(commands):
    began = time.perf_counter()
    for command in commands:
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise click.ClickException(f"{command[0]} failed: {done.stderr}")
    return time.perf_counter() - began


def best_times(jobs, repeats):
    rounds = [[seconds(commands) for commands in jobs] for _ in range(repeats)]
    return list(map(min, zip(*rounds, strict=True)))


def filled(template, source, target):
    return [{"IN": source, "OUT": target}.get(word, word) for word in template.split()]


def codecs(files, scratch):
    """Each codec's name, the folder that it fills, and its commands to encode and to decode."""
    restored = tempfile.mkdtemp(dir=scratch)
    for effort in "fast", "normal":
        folder = Path(tempfile.mkdtemp(dir=scratch))
        coded = [folder / f"{file.name}.iwt" for file in files]
        encode = [IWT, "encode", "-qf", "--effort", effort, *files, "-o", folder]
        yield f"iwt, {effort}", folder, [encode], [[IWT, "decode", "-qf", *coded, "-o", restored]]
    for name, (suffix, encoder, decoder) in PEERS.items():
        if not shutil.which(encoder.split()[0]):
            raise click.ClickException(f"{encoder.split()[0]} is not installed")
        folder = Path(tempfile.mkdtemp(dir=scratch))
        coded = {file: folder / (file.stem + suffix) for file in files}
        encode = [filled(encoder, file, coded[file]) for file in files]
        decode = [filled(decoder, coded[file], Path(restored, file.name)) for file in files]
        yield name, folder, encode, decode


def report_coding(title, files, scratch, repeats):
    rows = list(codecs(files, scratch))
    times = iter(best_times([commands for row in rows for commands in row[2:]], repeats))
    click.echo(f"\n| {title} | Bytes | Encode, s | Decode, s |\n|---|--:|--:|--:|")
    for name, folder, *_ in rows:
        size = sum(file.stat().st_size for file in folder.iterdir())
        click.echo(f"| {name} | {size:,} | {next(times):.2f} | {next(times):.2f} |")


def report_start(file, scratch, repeats):
    coded = Path(scratch, "one.iwt")
    seconds([[IWT, "encode", file, "-o", coded]])
    commands = {
        'python -c "import click"': [sys.executable, "-c", "import click"],
        "iwt --help": [IWT, "--help"],
        "iwt info FILE": [IWT, "info", coded],
    }
    times = best_times([[command] for command in commands.values()], repeats)
    click.echo("| Command | ms | Ratio |\n|---|--:|--:|")
    for name, taken in zip(commands, times, strict=True):
        click.echo(f"| `{name}` | {1000 * taken:.0f} | {taken / times[0]:.2f} |")


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True)
def main(folder, repeats):
    files = sorted(folder.resolve().glob("*.png"))
    if not files:
        raise click.UsageError("the folder holds no PNG file")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as scratch:
        report_start(files[0], scratch, 5 * repeats)
        report_coding("One file", files[:1], scratch, repeats)
        report_coding(f"{len(files)} files", files, scratch, repeats)


if __name__ == "__main__":
    main()
