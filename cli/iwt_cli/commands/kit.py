"""The command that writes a kit."""

import click

import iwt
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.epilogs import epilog
from iwt_cli.reporting import console, text


@click.command(
    epilog=epilog(
        {
            "iwt kit archive": "Write archive/iwt-kit, or update it",
            "python archive/iwt-kit/restore.py archive out": "Restore without iwt",
        }
    )
)
@click.argument("folder", metavar="DIR", shell_complete=complete_path)
@click.option("-q", "--quiet", is_flag=True, help="Print nothing unless it fails.")
def kit(folder: str, quiet: bool) -> int:
    """Write DIR/iwt-kit, with which anyone can restore the archives without iwt.

    It holds instructions, a restorer that needs only Python and NumPy, the format's specification,
    the tables that decoding needs, and iwt's own source. Keep one with each copy of an archive,
    and run this again after you upgrade iwt.
    """
    if not folder or folder == "-":
        raise click.UsageError("DIR must be the name of a directory")
    result = iwt.write_kit(folder)
    if not quiet:
        changes = f"{result.written} written"
        if result.removed:
            changes += f", {result.removed} removed"
        elif not result.written:
            changes = "already up to date"
        contents = f"{text.counted(result.files, 'file')}, {text.size(result.size)}"
        console.tell(f"{result.path}: {contents} ({changes})")
    return 0
