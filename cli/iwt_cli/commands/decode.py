"""The command that restores, converts and previews files."""

from functools import partial
from typing import Any

import click

import iwt
from iwt.batch.settling import Supervisor, supervised
from iwt.batch.work import Work
from iwt.plans.files import Outputs
from iwt_cli import usage
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.geometry import parse_rate, parse_region
from iwt_cli.commands.options import parse_run, reading, working, writing
from iwt_cli.commands.sections import SectionedCommand
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter

_DAMAGE_ADVICE = "try iwt repair, or --salvage to get what is intact"


@click.command(
    cls=SectionedCommand,
    epilog=epilog(
        {
            "iwt decode scan.tif.iwt": "Restore scan.tif",
            "iwt decode -a archive -o scans": "Restore a whole tree",
            "iwt decode scan.tif.iwt -o scan.png": "Convert it",
            "iwt decode --salvage bad.iwt -o saved.tif": "Get what is intact",
        }
    ),
)
@reading
@writing(
    archive="Restore a whole tree that encode -a made, with its links, owners and permissions. It "
    "fails if the catalogue lists a file that is missing.",
    remove="Delete each archive once its original is restored, checked and written to disk.",
)
@click.option(
    "--as-of",
    callback=parse_run,
    metavar="RUN",
    help="With -a, restore only the tree as a run saw it: give its number, a date, or last.",
)
@working
@click.option(
    "--format",
    type=click.Choice(iwt.FORMATS),
    help="Convert to this format. An -o name with another image suffix converts too.",
)
@click.option(
    "--page",
    type=click.IntRange(min=0),
    metavar="N",
    help="Convert only this page. The first is 0.",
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
    "--bpp",
    type=float,
    callback=parse_rate,
    metavar="R",
    help="Make a rough picture from about R bits for each pixel.",
)
@click.option(
    "--partial",
    "accept_short",
    is_flag=True,
    help="Make the best possible picture from an archive that is cut short.",
)
@click.option(
    "--salvage", is_flag=True, help="Write what is intact in a damaged archive, and fill the gaps."
)
def decode(
    archive: bool,
    output: str | None,
    force: bool,
    resume: bool,
    remove: bool,
    as_of: str | None,
    format: str | None,
    page: int | None,
    reduce: int,
    region: tuple[int, ...] | None,
    bpp: float | None,
    accept_short: bool,
    salvage: bool,
    **values: Any,
) -> int:
    """Restore the originals, byte for byte: NAME.iwt becomes NAME."""
    if as_of is not None and not archive:
        raise click.UsageError("--as-of needs -a")
    if as_of is not None and remove:
        raise click.UsageError("--as-of restores only a part of the archive, so it refuses --rm")
    if archive:
        values["recursive"] = resume = True
    settings, rename = Settings(**values), partial(iwt.decoded_name, format=format)
    view: dict[str, Any] = dict(reduce=reduce, region=region, bpp=bpp)
    lesser = dict(salvage=salvage, **view, partial=accept_short)
    if remove and (name := next(filter(lesser.get, lesser), None)):
        raise click.UsageError(f"--rm needs the exact original, so it refuses --{name}")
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
    reporter = FileReporter(
        verb="decoded",
        line=lines.decoded_line,
        sizes=lines.decoding_sizes,
        advice={} if salvage else {iwt.DamagedError: _DAMAGE_ADVICE},
    )
    inputs = settings.inputs(advice="add -a to restore all of it, or -r for its files alone")
    outputs = Outputs(output, rename, every_folder=True)
    if not archive:
        tasks = settings.plan_writing(inputs, outputs, remove)
        supervisors: list[Supervisor] = []
        if remove:
            from iwt.trees.taking_out import TakenOut

            tasks = supervised(TakenOut(settings.limits), tasks, supervisors)
        return settings.run(work, tasks, reporter, forecast, supervisors)
    from iwt.plans.trees import Trees

    usage.check_trees(inputs, output)
    trees = Trees(inputs, outputs, settings.limits)
    return settings.run(work, trees.decoding(remove, as_of), reporter, forecast, trees.supervisors)
