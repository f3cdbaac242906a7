"""The command that lists what a catalogue holds."""

from collections.abc import Iterator
from operator import attrgetter

import click

import iwt
from iwt.plans.patterns import Selection
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import parse_run
from iwt_cli.reporting import console, listings
from iwt_cli.reporting.lines import print_checksum


@click.command(
    epilog=epilog(
        {
            "iwt ls archive": "List all that it holds",
            "iwt ls -l archive '*.tif'": "With sizes and times, for some files",
            "iwt ls archive --runs": "List the runs that made it",
            "iwt ls archive --as-of 2024-12-31": "List the tree as it was on that day",
        }
    )
)
@click.argument("folder", metavar="ARCHIVE", shell_complete=complete_path)
@click.argument("patterns", nargs=-1, metavar="[PATTERN]...")
@click.option(
    "-l",
    "--long",
    "is_long",
    is_flag=True,
    help="Show each file's mode, owner, size and time. With --runs, name what each run changed.",
)
@click.option(
    "--as-of",
    callback=parse_run,
    metavar="RUN",
    help="List only the tree as a run saw it: give its number, a date, or last.",
)
@click.option(
    "--runs", is_flag=True, help="List the runs, with what each added, changed and found gone."
)
@click.option("--manifest", is_flag=True, help="Print the files' hashes as sha256sum does.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file or run.")
@click.option("-0", "--null", is_flag=True, help="End each path with a null, and escape nothing.")
def ls(
    folder: str,
    patterns: tuple[str, ...],
    is_long: bool,
    as_of: str | None,
    runs: bool,
    manifest: bool,
    as_json: bool,
    null: bool,
) -> int:
    """List the files and symbolic links that a tree of archives holds.

    It reads only the catalogue, so it does not show whether the archives are still there and
    intact; iwt verify -r does. Earlier versions have numbered names, such as scan.~1~.tif. A
    PATTERN is a name with wildcards, or a directory. A run is one command, such as encode -a, that
    changed the archive.
    """
    if not folder:
        raise click.UsageError("ARCHIVE must be the name of a directory")
    if null and (is_long or as_json or runs):
        raise click.UsageError("-0 prints only paths, so it refuses -l, --json and --runs")
    if manifest and (is_long or as_json or runs or null):
        raise click.UsageError(
            "--manifest has its own form, so it refuses -l, -0, --json and --runs"
        )
    if runs and patterns:
        raise click.UsageError("--runs takes no pattern; name a directory of the archive instead")
    selection = Selection(patterns, of_archives=True)
    with iwt.open_tree(folder, as_of=as_of) as tree:
        if runs:
            run_lines = listings.run_json_lines if as_json else listings.run_lines
            listings.show(run_lines(tree, is_long))
        elif manifest:
            for entry in _chosen(tree, selection):
                if entry.sha256:
                    print_checksum(entry.sha256, entry.path)
        else:
            line = listings.long_line if is_long else attrgetter("path")
            listings.show(
                map(listings.json_line if as_json else line, _chosen(tree, selection)), null
            )
        unmatched = selection.unmatched("failed", "this pattern")
        return console.complain_of([*tree.faults(), *unmatched])


def _chosen(tree: "iwt.Tree", selection: Selection) -> Iterator["iwt.TreeEntry"]:
    for entry in tree.entries():
        if entry.kind == "folder":
            selection.makes(entry.path)  # an empty one still matches its name
        elif not selection.include or selection.takes(entry.path):
            yield entry
