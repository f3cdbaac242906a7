"""Chooses the executor for a run. Each is loaded only if it is used."""

from iwt.basics.thread_pool import usable_cores
from iwt.batch.agenda import Agenda
from iwt.batch.executors import Executor, ThisProcess, Watcher
from iwt.batch.work import Work


def on_cores(cores: int | None, work: Work, agenda: Agenda, watch: Watcher | None) -> Executor:
    """By default, on all that are usable. A lone file gets them as threads."""
    if agenda.jobs < 2 or agenda.reads_streams:
        return ThisProcess(work.having(threads=cores), watch)
    from iwt.basics.system_memory import usable_memory
    from iwt.batch.executors.workers import Workers

    return Workers(work, watch, cores or usable_cores(), usable_memory())
