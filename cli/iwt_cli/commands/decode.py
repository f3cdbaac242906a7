"""The command that restores, converts and previews files."""

from functools import partial
from typing import Any

import click

import iwt
from iwt.batch.work import Work
from iwt.plans.files import Outputs
from iwt_cli import usage
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.geometry import parse_rate, parse_region
from iwt_cli.commands.options import reading, working, writing
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(
    epilog=epilog(
        {
            "iwt decode scan.tif.iwt": "Restore scan.tif",
            "iwt decode -a archive -o scans": "Restore a whole tree",
            "iwt decode scan.tif.iwt -o scan.png": "Convert it",
            "iwt decode --salvage bad.iwt -o saved.tif": "Get what is intact",
        }
    )
)
@reading
@writing(
    archive="The whole tree: -r --resume, with links, the owners and times of directories, set-ID "
    "bits and privileged attributes.",
    remove="Delete each archive once its original is restored, checked and synced to disk.",
)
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
    archive: bool,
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
    if archive:
        values["recursive"] = resume = True
    settings, rename = Settings(**values), partial(iwt.decoded_name, format=format)
    view: dict[str, Any] = dict(reduce=reduce, region=region, bpp=bpp)
    lesser = dict(salvage=salvage, **view, partial=accept_short)
    if remove and (name := next(filter(lesser.get, lesser), None)):
        raise click.UsageError(f"--rm deletes only what is whole, so it refuses --{name}")
    converting = dict(view, format=format, page=page is not None)
    if archive and (name := next(filter(converting.get, converting), None)):
        raise click.UsageError(f"-a restores the originals, so it refuses --{name}")
    choices: dict[str, Any] = dict(
        format=format, page=page, overwrite=force, resume=resume, remove_source=remove
    )
    is_foreseeable = (force or resume or remove) and not (salvage or accept_short)
    forecast = Work("forecast_decode", choices | view) if is_foreseeable else None
    work = Work("decode_file", choices | lesser, resumes=resume).having(
        defer_removal=True, preserve_all=archive
    )
    reporter = FileReporter(verb="decoded", line=lines.decoded_line, sizes=lines.decoding_sizes)
    inputs, outputs = settings.inputs(), Outputs(output, rename, every_folder=True)
    if not archive:
        return settings.run(
            work, settings.plan_writing(inputs, outputs, remove), reporter, forecast
        )
    from iwt.plans.trees import Trees

    usage.check_trees(inputs, output)
    trees = Trees(inputs, outputs, remove, settings.limits)
    return settings.run(work, trees.decoding(), reporter, forecast, trees.supervisors)
