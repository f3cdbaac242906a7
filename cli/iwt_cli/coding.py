"""The commands that write files."""

from dataclasses import asdict, fields
from functools import partial
from typing import Any

import click

import iwt
from iwt_cli import reports
from iwt_cli.batch_options import placing, reading, working, writing
from iwt_cli.completion import complete_wavelet
from iwt_cli.geometry import parse_rate, parse_region, parse_size
from iwt_cli.planning import Outputs, plan_writing
from iwt_cli.reporter import FileReporter
from iwt_cli.shared import Shared
from iwt_cli.transform_options import transforming


@click.command()
@reading
@writing
@working
@click.option(
    "--effort",
    type=click.Choice(iwt.EFFORTS),
    default=iwt.Options().effort,
    show_default=True,
    help="How hard to work for a smaller file.",
)
@click.option(
    "--wavelet",
    metavar="NAME",
    shell_complete=complete_wavelet,
    help="auto (the default), or one of `iwt wavelets`.",
)
@transforming
@click.option(
    "--coder",
    type=click.Choice(iwt.CODERS),
    help="The coder of the wavelet's bands. Any prefix of spiht decodes to a picture.",
)
@click.option(
    "--levels",
    type=click.IntRange(0, iwt.MAX_LEVELS),
    metavar="N",
    help="Levels of the transform; by default, chosen for each image.",
)
@click.option(
    "--all", "store_any", is_flag=True, help="Store damaged images and other files as they are."
)
@click.option("--exact", is_flag=True, help="Promise the same bytes, storing the file if need be.")
@click.option("--no-verify", is_flag=True, help="Do not decode and compare what is written.")
@click.option(
    "--rm-recompressed",
    "remove_recompressed",
    is_flag=True,
    help="Like --rm, and delete even inputs whose content comes back but not their bytes.",
)
def encode(
    output: str | None,
    force: bool,
    resume: bool,
    remove: bool,
    remove_recompressed: bool,
    store_any: bool,
    exact: bool,
    no_verify: bool,
    **values: Any,
) -> int:
    """Compress images: NAME becomes NAME.iwt."""
    options = iwt.Options(**{f.name: values.pop(f.name) for f in fields(iwt.Options)})
    shared, remove = Shared(**values), remove or remove_recompressed
    if remove and no_verify:
        raise click.UsageError("--rm deletes only what is verified, so it refuses --no-verify")
    files_only_for = _files_only_for(remove, shared)
    outputs = Outputs(output, iwt.encoded_name, store_any, shared.as_json, files_only_for)
    tasks = plan_writing(shared.inputs(encoding=True), outputs)
    work = partial(
        iwt.encode_file,
        exact=exact,
        store_any=store_any,
        overwrite=force,
        resume=resume,
        remove_source=remove,
        remove_recompressed=remove_recompressed,
        verify=not no_verify,
        **asdict(options),
    )
    reporter = FileReporter(
        verb="encoded",
        line=reports.encoded_line,
        sizes=reports.encoding_sizes,
        warn_of_skips=store_any,
    )
    return shared.run(work, tasks, reporter)


def _files_only_for(remove: bool, shared: Shared) -> str | None:
    return "--rm" if remove else "--scheduler" if shared.scheduler is not None else None


@click.command()
@reading
@writing
@working
@click.option(
    "--format",
    type=click.Choice(iwt.FORMATS),
    help="Convert to this format. So does an -o name with another image suffix.",
)
@click.option(
    "--page", type=click.IntRange(min=0), metavar="N", help="Convert only this page, from 0."
)
@click.option(
    "--reduce",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Halve the width and height N times.",
)
@click.option(
    "--region",
    callback=parse_region,
    metavar="X,Y,W,H",
    help="Decode only this rectangle, in pixels of the full picture.",
)
@click.option(
    "--bpp", type=float, callback=parse_rate, metavar="R", help="Stop at R bits for each pixel."
)
@click.option(
    "--partial",
    "accept_short",
    is_flag=True,
    help="Make the best picture of a file that is cut short.",
)
@click.option("--salvage", is_flag=True, help="Write what is intact of a damaged file.")
def decode(
    output: str | None,
    force: bool,
    resume: bool,
    remove: bool,
    format: str | None,
    page: int | None,
    reduce: int,
    region: tuple[int, ...] | None,
    bpp: float | None,
    accept_short: bool,
    salvage: bool,
    **values: Any,
) -> int:
    """Restore images: NAME.iwt becomes NAME."""
    shared, rename = Shared(**values), partial(iwt.decoded_name, format=format)
    lesser: dict[str, Any] = dict(
        salvage=salvage, reduce=reduce, region=region, bpp=bpp, partial=accept_short
    )
    if remove and (name := next(filter(lesser.get, lesser), None)):
        raise click.UsageError(f"--rm deletes only what is whole, so it refuses --{name}")
    outputs = Outputs(output, rename, True, shared.as_json, _files_only_for(remove, shared))
    tasks = plan_writing(shared.inputs(), outputs)
    work = partial(
        iwt.decode_file,
        format=format,
        page=page,
        overwrite=force,
        resume=resume,
        remove_source=remove,
    )
    reporter = FileReporter(verb="decoded", line=reports.decoded_line, sizes=reports.decoding_sizes)
    return shared.run(partial(work, **lesser), tasks, reporter)


@click.command()
@reading
@placing
@working
@click.option(
    "--size", required=True, callback=parse_size, metavar="N|WxH", help="The box to fit, in pixels."
)
@click.option(
    "--page", type=click.IntRange(min=0), default=0, metavar="N", help="The page to show, from 0."
)
def thumbnail(
    output: str | None, force: bool, resume: bool, size: tuple[int, int], page: int, **values: Any
) -> int:
    """Write small previews: NAME.iwt gives NAME.thumb.png. An -o name may end in .jpg."""
    shared = Shared(**values)
    files_only_for = _files_only_for(False, shared)
    outputs = Outputs(output, iwt.thumbnail_name, False, shared.as_json, files_only_for)
    work = partial(iwt.thumbnail_file, size=size, page=page, overwrite=force, resume=resume)
    reporter = FileReporter(
        verb="previewed", line=reports.decoded_line, sizes=reports.decoding_sizes
    )
    return shared.run(work, plan_writing(shared.inputs(), outputs), reporter)
