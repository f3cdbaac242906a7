"""The commands and their options. Each returns the number of files that failed."""

from dataclasses import asdict
from functools import partial
from typing import Any

import click

import iwt
from iwt_cli import console, reports
from iwt_cli.batch import run_batch
from iwt_cli.planning import plan_reading, plan_writing

Paths = tuple[str, ...]

_paths = click.argument("paths", nargs=-1, required=True, metavar="PATH...")
_output = click.option(
    "-o", "--output", metavar="FILE|DIR|-", help="Where to write. End a new directory with /."
)
_force = click.option("-f", "--force", is_flag=True, help="Overwrite outputs that exist.")
_quiet = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and failures.")
_threads = click.option(
    "-j",
    "--jobs",
    "threads",
    type=click.IntRange(min=1),
    metavar="N",
    help="Threads to use; by default, one for each usable core.",
)


def _backend() -> str:
    try:
        return iwt.backend_name()
    except iwt.OptionError as error:
        raise click.UsageError(f"IWT_BACKEND: {error}") from None


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        console.report(f"iwt {iwt.__version__} ({_backend()} back end)")
        context.exit()


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the back end in use.",
)
def commands() -> None:
    """Compress images without loss. A PATH of - is standard input."""
    _backend()


@commands.command()
@_paths
@_output
@_force
@_quiet
@_threads
@click.option(
    "--effort",
    type=click.Choice(iwt.EFFORTS),
    default=iwt.Options().effort,
    show_default=True,
    help="How hard to work for a smaller file.",
)
@click.option("--wavelet", metavar="NAME", help="auto (the default), or one of `iwt wavelets`.")
@click.option(
    "--levels",
    type=click.IntRange(0, iwt.MAX_LEVELS),
    metavar="N",
    help="Levels of the transform; by default, chosen for each image.",
)
@click.option(
    "--colour",
    "--color",
    type=click.Choice(("auto", *iwt.COLOURS)),
    help="The colour transform; by default, chosen for each image.",
)
@click.option("--exact", is_flag=True, help="Promise the same bytes, storing the file if need be.")
@click.option("--no-verify", is_flag=True, help="Do not decode and compare what is written.")
def encode(
    paths: Paths,
    output: str | None,
    force: bool,
    quiet: bool,
    threads: int | None,
    exact: bool,
    no_verify: bool,
    **choices: Any,
) -> int:
    """Compress images: NAME becomes NAME.iwt."""
    options = asdict(iwt.Options(**choices))
    jobs = plan_writing(paths, output, iwt.encoded_name)
    action = partial(
        iwt.encode_file,
        exact=exact,
        overwrite=force,
        threads=threads,
        verify=not no_verify,
        **options,
    )
    return run_batch(action, jobs, reports.result_shower(reports.encoded_line, quiet))


@commands.command()
@_paths
@_output
@_force
@_quiet
@_threads
def decode(paths: Paths, output: str | None, force: bool, quiet: bool, threads: int | None) -> int:
    """Restore images: NAME.iwt becomes NAME."""
    jobs = plan_writing(paths, output, iwt.decoded_name)
    action = partial(iwt.decode_file, overwrite=force, threads=threads)
    return run_batch(action, jobs, reports.result_shower(reports.decoded_line, quiet))


@commands.command()
@_paths
@_quiet
@_threads
def verify(paths: Paths, quiet: bool, threads: int | None) -> int:
    """Decode .iwt files and check their hashes, keeping nothing."""
    show = reports.result_shower(reports.verified_line, quiet)
    return run_batch(partial(iwt.verify, threads=threads), plan_reading(paths), show)


@commands.command()
@_paths
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each file.")
def info(paths: Paths, as_json: bool) -> int:
    """Describe .iwt files without decoding them."""
    show = reports.show_info_json if as_json else reports.show_info
    return run_batch(iwt.info, plan_reading(paths), show)


@commands.command()
def wavelets() -> int:
    """List the names that --wavelet accepts."""
    reports.show_wavelets()
    return 0
