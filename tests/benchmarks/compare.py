"""The benchmark: python tests/benchmarks/compare.py FOLDER..."""

import sys
from pathlib import Path
from typing import TextIO

import click
import report
from loading import READERS, load
from measuring import Failed, FileResult, measure
from peers import Codec, all_codecs


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--codecs", "names", metavar="A,B", help="Run only these and the baseline.")
@click.option("--baseline", default="jpeg2000", show_default=True, help="Ratios are to this.")
@click.option("--repeat", default=3, type=click.IntRange(1), help="Take the best of N (3).")
@click.option("--threads", default=1, type=click.IntRange(1), help="For iwt alone (1).")
@click.option("--per-file", is_flag=True, help="Add a table for each file.")
@click.option("--json", "json_file", type=click.File("w", lazy=False), help="Save all results.")
def main(
    folders: tuple[Path, ...],
    names: str | None,
    baseline: str,
    repeat: int,
    threads: int,
    per_file: bool,
    json_file: TextIO | None,
) -> None:
    """Compare iwt with other lossless codecs: one Markdown table for each folder or file.

    The exit status is 1 if a file could not be read or a round trip failed.
    """
    codecs = _choose(all_codecs(threads), names, baseline)
    groups = {folder: _images_in(folder) for folder in folders}
    setup = report.conditions(codecs, repeat, threads)
    click.echo("".join(f"- {key}: {value}\n" for key, value in setup.items()))
    results: list[FileResult] = []
    for folder, paths in groups.items():
        group = [result for path in paths if (result := _run_file(path, codecs, repeat))]
        if group:
            click.echo(report.table(str(folder), group, baseline))
        if per_file:
            for result in group:
                click.echo(report.table(result.path, [result], baseline))
        results += group
    if json_file:
        json_file.write(report.as_json(setup, results))
    unread = sum(map(len, groups.values())) - len(results)
    outcomes = [outcome for result in results for outcome in result.outcomes.values()]
    if unread or any(isinstance(outcome, Failed) for outcome in outcomes):
        sys.exit(1)


def _choose(codecs: dict[str, Codec], names: str | None, baseline: str) -> dict[str, Codec]:
    wanted = [*(names.split(",") if names else codecs), baseline]
    for name in wanted:
        if name not in codecs:
            raise click.UsageError(f"unknown codec {name!r}; choose from {', '.join(codecs)}")
    return {name: codecs[name] for name in wanted}


def _images_in(folder: Path) -> list[Path]:
    candidates = sorted(folder.rglob("*")) if folder.is_dir() else [folder]
    paths = [path for path in candidates if path.suffix.lower() in READERS and path.is_file()]
    if not paths:
        raise click.UsageError(f"no images in {str(folder)!r}; looked for {' '.join(READERS)}")
    return paths


def _run_file(path: Path, codecs: dict[str, Codec], repeat: int) -> FileResult | None:
    try:
        image = load(path)
    except Exception as error:  # The readers share no error type.
        click.echo(report.escape(f"{path}: cannot be read, left out: {error}"), err=True)
        return None
    return FileResult(str(path), image.samples.size, measure(image, codecs, repeat))


if __name__ == "__main__":
    main()
