"""The commands and their options. Each returns the number of files that failed."""

from dataclasses import asdict
from functools import partial
from typing import Any

import click

import iwt
from iwt_cli import console, reports
from iwt_cli.batch import run_batch
from iwt_cli.planning import Inputs, Outputs, plan_reading, plan_writing
from iwt_cli.reporter import FileReporter, InfoReporter

Paths = tuple[str, ...]

_paths = click.argument("paths", nargs=-1, required=True, metavar="PATH...")
_recursive = click.option("-r", "--recursive", is_flag=True, help="Walk directories.")
_json = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file.")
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
@_recursive
@_output
@_force
@_quiet
@_json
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
@click.option(
    "--all", "store_any", is_flag=True, help="Store damaged images and other files as they are."
)
@click.option("--exact", is_flag=True, help="Promise the same bytes, storing the file if need be.")
@click.option("--no-verify", is_flag=True, help="Do not decode and compare what is written.")
def encode(
    paths: Paths,
    recursive: bool,
    output: str | None,
    force: bool,
    quiet: bool,
    as_json: bool,
    threads: int | None,
    store_any: bool,
    exact: bool,
    no_verify: bool,
    **choices: Any,
) -> int:
    """Compress images: NAME becomes NAME.iwt."""
    options = asdict(iwt.Options(**choices))
    outputs = Outputs(output, iwt.encoded_name, every_folder=store_any, reporting=as_json)
    tasks = plan_writing(Inputs(paths, recursive, encoding=True), outputs)
    action = partial(
        iwt.encode_file,
        exact=exact,
        store_any=store_any,
        overwrite=force,
        threads=threads,
        verify=not no_verify,
        **options,
    )
    reporter = FileReporter(
        verb="encoded",
        line=reports.encoded_line,
        sizes=reports.encoding_sizes,
        quiet=quiet,
        as_json=as_json,
        warn_of_skips=store_any,
    )
    return run_batch(action, tasks, reporter)


@commands.command()
@_paths
@_recursive
@_output
@_force
@_quiet
@_json
@_threads
@click.option(
    "--format",
    type=click.Choice(iwt.FORMATS),
    help="Convert to this format. So does an -o name with another image suffix.",
)
@click.option(
    "--page", type=click.IntRange(min=0), metavar="N", help="Convert only this page, from 0."
)
def decode(
    paths: Paths,
    recursive: bool,
    output: str | None,
    force: bool,
    quiet: bool,
    as_json: bool,
    threads: int | None,
    format: str | None,
    page: int | None,
) -> int:
    """Restore images: NAME.iwt becomes NAME."""
    rename = partial(iwt.decoded_name, format=format)
    outputs = Outputs(output, rename, every_folder=True, reporting=as_json)
    tasks = plan_writing(Inputs(paths, recursive), outputs)
    action = partial(iwt.decode_file, format=format, page=page, overwrite=force, threads=threads)
    reporter = FileReporter(
        verb="decoded",
        line=reports.decoded_line,
        sizes=reports.decoding_sizes,
        quiet=quiet,
        as_json=as_json,
    )
    return run_batch(action, tasks, reporter)


@commands.command()
@_paths
@_recursive
@_quiet
@_json
@_threads
def verify(paths: Paths, recursive: bool, quiet: bool, as_json: bool, threads: int | None) -> int:
    """Decode .iwt files and check their hashes, keeping nothing."""
    tasks = plan_reading(Inputs(paths, recursive))
    reporter = FileReporter(
        verb="verified",
        line=reports.verified_line,
        sizes=reports.decoding_sizes,
        quiet=quiet,
        as_json=as_json,
    )
    return run_batch(partial(iwt.verify, threads=threads), tasks, reporter)


@commands.command()
@_paths
@_recursive
@_json
def info(paths: Paths, recursive: bool, as_json: bool) -> int:
    """Describe .iwt files without decoding them."""
    show = reports.show_info_json if as_json else reports.show_info
    reporter = InfoReporter(verb="described", show=show, quiet=not recursive)
    return run_batch(iwt.info, plan_reading(Inputs(paths, recursive)), reporter)


@commands.command()
def wavelets() -> int:
    """List the names that --wavelet accepts."""
    reports.show_wavelets()
    return 0
