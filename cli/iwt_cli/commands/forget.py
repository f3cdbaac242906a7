"""The command that gives up entries of a catalogue."""

from itertools import chain

import click

import iwt
from iwt.plans.file_lists import listed_names
from iwt.trees.forgetting import Forgetting, forget_entries
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import listing
from iwt_cli.reporting.reporters import ForgetReporter


@click.command(
    epilog=epilog(
        {
            "iwt forget archive box3/lost.tif": "Stop reporting a lost file as missing",
            "iwt forget --rm archive drafts": "Delete the archives of a directory",
            "iwt forget --failures archive": "Accept what runs could not archive",
        }
    )
)
@click.argument("folder", metavar="ARCHIVE", shell_complete=complete_path)
@click.argument("paths", nargs=-1, metavar="PATH...")
@click.option(
    "--rm", "remove", is_flag=True, help="Delete their archives too, even if no other copy exists."
)
@click.option(
    "--failures",
    is_flag=True,
    help="Also stop reporting files that could not be archived, and runs that did not finish.",
)
@click.option("--dry-run", is_flag=True, help="Show what would be done, and change nothing.")
@listing
@click.option("-q", "--quiet", is_flag=True, help="Print only failures and warnings.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each entry.")
def forget(
    folder: str,
    paths: tuple[str, ...],
    remove: bool,
    failures: bool,
    dry_run: bool,
    files_from: str | None,
    null: bool,
    quiet: bool,
    as_json: bool,
) -> int:
    """Give up files or directories on purpose, so that audits no longer expect them.

    Give each PATH as iwt ls shows it, or as the path of its archive. It is not a pattern. The
    catalogue's history keeps its name and hash, but it is no longer listed, verified or restored.
    Only --rm deletes anything.
    """
    if not paths and files_from is None and not failures:
        raise click.UsageError("give a PATH to forget, after the ARCHIVE that holds it")
    if null and files_from is None:
        raise click.UsageError("-0 needs --files-from")
    names = chain(paths, () if files_from is None else listed_names(files_from, null))
    verb = "would be forgotten" if dry_run else "forgotten"
    reporter = ForgetReporter(verb=verb, quiet=quiet, as_json=as_json, is_dry_run=dry_run)
    how = Forgetting(remove, failures, dry_run)
    return reporter.tell(forget_entries(folder, names, how, iwt.Limits()))
