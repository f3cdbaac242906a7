"""The command that compresses files."""

from dataclasses import asdict, fields
from typing import Any

import click

import iwt
from iwt.batch.work import Work
from iwt.plans.files import Outputs
from iwt_cli import usage
from iwt_cli.commands.completion import complete_wavelet
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import parity_option, reading, working, writing
from iwt_cli.commands.settings import Settings
from iwt_cli.commands.transform_options import transforming
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(
    epilog=epilog(
        {
            "iwt encode scan.tif": "Write scan.tif.iwt",
            "iwt encode -a scans -o archive": "Archive a whole tree",
            "iwt encode -a --rm --dry-run scans": "Show what would be deleted",
            "iwt encode -a --rm scans": "Replace each file by its archive",
        }
    )
)
@reading
@writing(
    archive="The whole tree: -r --all --resume, with links, the owners and times of directories, "
    "and a catalogue.",
    remove="Delete each input once its output has been decoded, compared with it and synced to "
    "disk. Inputs that changed, are cut short or are being written stay, and no archive of other "
    "content is destroyed.",
)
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
@parity_option()
@click.option("--exact", is_flag=True, help="Not needed: every file comes back byte for byte.")
@click.option("--no-verify", is_flag=True, help="Do not decode and compare what is written.")
@click.option(
    "--rm-recompressed",
    "remove_recompressed",
    is_flag=True,
    help="The same as --rm.",
)
def encode(
    archive: bool,
    output: str | None,
    force: bool,
    resume: bool,
    remove: bool,
    remove_recompressed: bool,
    store_any: bool,
    exact: bool,
    no_verify: bool,
    parity: float | None,
    **values: Any,
) -> int:
    """Compress images: NAME becomes NAME.iwt.

    Each output is decoded and compared with its input before it gets its name. It records the
    input's owner, mode, time, ACL and extended attributes. Only --rm deletes anything.
    """
    if archive:
        values["recursive"] = store_any = resume = True
    options = iwt.Options(**{f.name: values.pop(f.name) for f in fields(iwt.Options)})
    settings, remove = Settings(**values), remove or remove_recompressed
    if remove and no_verify:
        raise click.UsageError("--rm deletes only what is verified, so it refuses --no-verify")
    choices = dict(store_any=store_any, overwrite=force, resume=resume, remove_source=remove)
    forecast = Work("forecast_encode", choices) if force or resume or remove else None
    work = Work("encode_file", choices | asdict(options), resumes=resume).having(
        verify=not no_verify, defer_removal=True, preserve_all=archive, parity=parity
    )
    reporter = FileReporter(
        verb="encoded",
        line=lines.encoded_line,
        sizes=lines.encoding_sizes,
        warn_of_skips=store_any,
        can_store=not store_any,
    )
    inputs, outputs = settings.inputs(encoding=True), Outputs(output, iwt.encoded_name, store_any)
    if not archive:
        return settings.run(
            work, settings.plan_writing(inputs, outputs, remove), reporter, forecast
        )
    from iwt.plans.trees import Trees

    usage.check_trees(inputs, output)
    trees = Trees(inputs, outputs, remove, settings.limits)
    return settings.run(work, trees.encoding(), reporter, forecast, trees.supervisors)
