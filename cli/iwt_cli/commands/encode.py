"""The command that compresses files."""

from dataclasses import asdict, fields
from typing import Any

import click

import iwt
from iwt.batch.tasks import Job, Task
from iwt.batch.work import Work
from iwt.plans.files import Outputs, to_one_target
from iwt.plans.inputs import Inputs
from iwt_cli import usage
from iwt_cli.commands.completion import complete_wavelet
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import parity_option, reading, working, writing
from iwt_cli.commands.sections import SectionedCommand
from iwt_cli.commands.settings import Settings
from iwt_cli.commands.transform_options import transforming
from iwt_cli.reporting import console, lines
from iwt_cli.reporting.faults import Advice
from iwt_cli.reporting.progress import progress_bar
from iwt_cli.reporting.reporters import FileReporter

_DIRECTORY_ADVICE = "add -a to archive all of it, or -r for its images alone"
_STORING_ADVICE: Advice = dict.fromkeys(
    (iwt.DamagedError, iwt.ForeignFileError), "--all stores it as it is"
)


@click.command(
    cls=SectionedCommand,
    epilog=epilog(
        {
            "iwt encode scan.tif": "Write scan.tif.iwt",
            "iwt encode -a --estimate scans": "Predict the saving and the time",
            "iwt encode -a scans -o archive": "Archive a whole tree",
            "iwt encode -a --rm --dry-run scans": "Show what would be deleted",
            "iwt encode -a --rm scans": "Replace each file by its archive",
        }
    ),
)
@reading
@writing(
    archive="Archive whole directories: every file, link and permission, with a catalogue that "
    "shows if anything is lost. Run it again to add what has changed.",
    remove="Delete each original once its archive has been restored, compared with it and written "
    "to disk. A file that is changing or cut short is kept.",
)
@click.option(
    "--relative",
    is_flag=True,
    help="With -a and -o, keep the path of each directory that you name, instead of merging them.",
)
@click.option(
    "--quick",
    is_flag=True,
    help="With -a, do not read a file whose size, time and permissions are unchanged. Such a run "
    "cannot notice decay. With --rm, every file is read all the same.",
)
@click.option(
    "--estimate",
    is_flag=True,
    help="Predict the size and the time from a sample of the files, and write nothing.",
)
@working
@click.option(
    "--effort",
    type=click.Choice(iwt.EFFORTS),
    default=iwt.Options().effort,
    show_default=True,
    help="More effort gives smaller files, and takes longer.",
)
@click.option(
    "--wavelet",
    metavar="NAME",
    shell_complete=complete_wavelet,
    help="Use one of the wavelets that iwt wavelets lists. The default is auto.",
)
@transforming
@click.option(
    "--coder",
    type=click.Choice(iwt.CODERS),
    help="How to code the wavelet's output. With spiht, a file that is cut short still gives a "
    "picture.",
)
@click.option(
    "--levels",
    type=click.IntRange(0, iwt.MAX_LEVELS),
    metavar="N",
    help="How many times to apply the wavelet. By default, it is chosen for each image.",
)
@click.option(
    "--all",
    "store_any",
    is_flag=True,
    help="Also take damaged images and files that are not images. -a does this too.",
)
@parity_option()
@click.option("--exact", is_flag=True, hidden=True)
@click.option(
    "--no-verify", is_flag=True, help="Skip the check that each archive restores its original."
)
@click.option(
    "--rm-recompressed",
    "remove_recompressed",
    is_flag=True,
    hidden=True,
)
def encode(
    archive: bool,
    output: str | None,
    force: bool,
    resume: bool,
    remove: bool,
    relative: bool,
    quick: bool,
    estimate: bool,
    remove_recompressed: bool,
    store_any: bool,
    exact: bool,
    no_verify: bool,
    parity: float | None,
    **values: Any,
) -> int:
    """Compress files without loss: NAME becomes NAME.iwt.

    Each archive is restored and compared with its original before it gets its name. It also keeps
    the original's owner, permissions, time and extended attributes. Only --rm deletes anything.
    """
    if not archive and (relative or quick):
        raise click.UsageError(f"{'--relative' if relative else '--quick'} needs -a")
    if relative and output is None:
        raise click.UsageError("--relative needs -o, the root of the archive")
    if archive:
        values["recursive"] = store_any = resume = True
    options = iwt.Options(**{f.name: values.pop(f.name) for f in fields(iwt.Options)})
    settings, remove = Settings(**values), remove or remove_recompressed
    if remove and no_verify:
        raise click.UsageError("--rm deletes only what is verified, so it refuses --no-verify")
    inputs = settings.inputs(encoding=True, advice=_DIRECTORY_ADVICE)
    if estimate:
        coding = asdict(options) | dict(store_any=store_any, verify=not no_verify, parity=parity)
        return _estimate(settings, inputs, output, coding)
    choices = dict(store_any=store_any, overwrite=force, resume=resume, remove_source=remove)
    choices["preserve_all"] = archive
    forecast = Work("forecast_encode", choices) if force or resume or remove else None
    work = Work("encode_file", choices | asdict(options), resumes=resume).having(
        verify=not no_verify, defer_removal=True, parity=parity
    )
    reporter = FileReporter(
        verb="encoded",
        line=lines.encoded_line,
        sizes=lines.encoding_sizes,
        shows_saving=True,
        warn_of_skips=store_any,
        advice={} if store_any else _STORING_ADVICE,
    )
    outputs = Outputs(output, iwt.encoded_name, store_any)
    if not archive:
        tasks = map(_looking_inside, settings.plan_writing(inputs, outputs, remove))
        return settings.run(work, tasks, reporter, forecast)
    from iwt.plans.trees import Trees
    from iwt.trees.encoding import Choices

    usage.check_trees(inputs, output)
    trees = Trees(inputs, outputs, settings.limits)
    tree_tasks = trees.encoding(Choices(remove, force, quick), relative)
    return settings.run(work, tree_tasks, reporter, forecast, trees.supervisors)


def _looking_inside(task: Task) -> Task:
    """Only for a file that the user named. Scripts with --rm rely on a walk to skip the others."""
    if isinstance(task, Job) and task.name is None:
        return task._replace(options={**(task.options or {}), "look_inside": True})
    return task


def _estimate(
    settings: Settings, inputs: Inputs, output: str | None, coding: dict[str, Any]
) -> int:
    from iwt.trees.estimating import estimate_run
    from iwt_cli.reporting.estimates import show_estimate, show_estimate_json

    usage.check_estimate(inputs, settings.report, settings.scheduler)
    tasks, cores = (
        map(_looking_inside, to_one_target(inputs, output)),
        settings.cores or iwt.usable_cores(),
    )
    watch = None if settings.quiet else progress_bar()
    found = estimate_run(tasks, coding, settings.executor(), cores, settings.limits, watch)
    console.show_status("")
    (show_estimate_json if settings.as_json else show_estimate)(found)
    return console.complain_of(found.failures)
