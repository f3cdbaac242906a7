"""The command that writes thumbnails."""

from functools import partial
from typing import Any

import click

import iwt
from iwt_cli.batch.planning import Outputs, plan_writing
from iwt_cli.commands.geometry import parse_size
from iwt_cli.commands.options import placing, reading, working
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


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
    settings = Settings(**values)
    files_only_for = settings.files_only_for()
    outputs = Outputs(
        output, iwt.thumbnail_name, False, settings.as_json, files_only_for, skip_imageless=True
    )
    work = partial(iwt.thumbnail_file, size=size, page=page, overwrite=force, resume=resume)
    reporter = FileReporter(verb="previewed", line=lines.decoded_line, sizes=lines.decoding_sizes)
    return settings.run(work, plan_writing(settings.inputs(), outputs), reporter)
