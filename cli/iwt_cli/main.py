"""Starts the command, and turns the way it ends into an exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from signal import SIG_IGN, getsignal
from typing import NoReturn

import click

import iwt
from iwt.basics import signals
from iwt.storage.streams import ClosedPipe
from iwt_cli.commands.table import commands
from iwt_cli.reporting import console

DONE, FAILED, USAGE, INTERRUPTED = 0, 1, 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> NoReturn:
    # NumPy would start a BLAS thread for each core as it loads, and iwt needs none of them.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Imports make many objects and no garbage, so a search for it would only slow the start.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        # One that is ignored, as under nohup, stays so.
        signals.stop_on_signals(n for n in signals.STOPPING if getsignal(n) != SIG_IGN)
        status = run(sys.argv[1:])
        signals.ignore_from_now()
    except signals.Stopped as stopped:
        signals.ignore_from_now()
        status = stopped.status
    gc.freeze()  # spares the interpreter a last search as it exits
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    try:
        failures = commands.main(
            arguments, prog_name="iwt", standalone_mode=False, obj=list(arguments)
        )
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return USAGE
    except click.UsageError as error:
        console.complain(" ".join(error.format_message().splitlines()))
        return USAGE
    except iwt.IwtError as error:
        console.complain(str(error))
        return USAGE if isinstance(error, iwt.OptionError) else FAILED
    except ClosedPipe:
        return FAILED
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    return FAILED if failures else DONE
