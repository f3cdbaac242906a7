"""Plans the runs that replace archives where they lie."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Job, Task
from iwt.plans.files import to_one_target
from iwt.plans.inputs import Inputs
from iwt.storage.names import CATALOGUE
from iwt.storage.paths import HERE, below, last_part, lineage, parent
from iwt.storage.stores import is_file, is_folder, look, resolved, store_of


class InPlace(Supervisor):
    """Keeps the times of catalogued folders, since a catalogue takes a new one for the user's
    doing."""

    def __init__(self) -> None:
        self._times: dict[str, int | None] = {}

    def tasks(self, inputs: Inputs, copies: Sequence[str] = ()) -> Iterator[Task]:
        for task in to_one_target(inputs):
            if isinstance(task, Job):
                self._note_time(parent(task.source) or HERE)
                if copies:
                    task = task._replace(options={"copies": tuple(_copies_of(task, copies))})
            yield task

    def _note_time(self, folder: str) -> None:
        if folder not in self._times:
            is_catalogued = any(look(below(each, CATALOGUE)) for each in lineage(resolved(folder)))
            stat = look(folder, follow=True) if is_catalogued else None
            self._times[folder] = stat.modified_ns if stat else None

    def close(self) -> None:
        for folder, time in self._times.items():
            now = look(folder, follow=True)
            if time is not None and now and now.modified_ns != time:
                with suppress(OSError):
                    store_of(folder).set_time(resolved(folder), time)


def _copies_of(job: Job, copies: Sequence[str]) -> Iterator[str]:
    """A walk's file has the same place in a directory. A named one has its name, or its path."""
    names = [job.name] if job.name else [last_part(job.source), job.source.lstrip("/")]
    for copy in copies:
        if is_folder(copy):
            yield from filter(is_file, dict.fromkeys(below(copy, name) for name in names))
        else:
            yield copy
