"""The command that writes thumbnails."""

from typing import Any

import click

import iwt
from iwt.batch.work import Work
from iwt.plans.files import Outputs
from iwt_cli.commands.geometry import parse_size
from iwt_cli.commands.options import placing, reading, working
from iwt_cli.commands.sections import SectionedCommand
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(cls=SectionedCommand)
@reading
@placing
@working
@click.option(
    "--size",
    required=True,
    callback=parse_size,
    metavar="N|WxH",
    help="The largest width and height of a preview, in pixels.",
)
@click.option(
    "--page",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="The page to show. The first is 0.",
)
def thumbnail(
    output: str | None, force: bool, resume: bool, size: tuple[int, int], page: int, **values: Any
) -> int:
    """Write small previews: NAME.iwt gives NAME.thumb.png.

    For a JPEG preview, give -o a name that ends in .jpg.
    """
    settings = Settings(**values)
    outputs = Outputs(output, iwt.thumbnail_name, skip_imageless=True)
    options = dict(size=size, page=page, overwrite=force, resume=resume)
    work = Work("thumbnail_file", options, resumes=resume)
    reporter = FileReporter(verb="previewed", line=lines.decoded_line, sizes=lines.decoding_sizes)
    return settings.run(work, settings.plan_writing(settings.inputs(), outputs), reporter)
