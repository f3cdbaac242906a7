"""Looks after a run that replaces archives where they lie."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Job, Task
from iwt.storage.names import CATALOGUE
from iwt.storage.paths import HERE, below, from_bytes, lineage, parent, to_bytes
from iwt.storage.spool import Spool
from iwt.storage.stores import look, resolved, store_of


class InPlace(Supervisor):
    """Keeps hard links together. It also keeps the times of catalogued folders, since a catalogue
    takes a new one for the user's doing."""

    def __init__(self) -> None:
        self._times: dict[str, int | None] = {}
        self._names = Spool("CREATE TABLE names (identity, path, PRIMARY KEY (identity, path))")

    def noting(self, tasks: Iterable[Task]) -> Iterator[Task]:
        """The same tasks. It must have seen them all before any is prepared."""
        for task in tasks:
            if isinstance(task, Job):
                self.note_time(parent(task.source) or HERE)
                if task.identity is None and (stat := look(task.source, follow=True)):
                    task = task._replace(size=stat.size, identity=stat.identity)
                row = str(task.identity), to_bytes(task.source)
                self._names.run("INSERT OR IGNORE INTO names VALUES (?, ?)", *row)
            yield task

    def note_time(self, folder: str) -> None:
        if folder not in self._times:
            is_catalogued = any(look(below(each, CATALOGUE)) for each in lineage(resolved(folder)))
            stat = look(folder, follow=True) if is_catalogued else None
            self._times[folder] = stat.modified_ns if stat else None

    def prepare(self, job: Job) -> Job:
        """The first job on a file gives all its names to the new file."""
        stat = look(job.source, follow=True)
        if not stat or stat.links == 1 or stat.identity != job.identity:
            return job
        rows = self._names.rows("SELECT path FROM names WHERE identity = ?", str(job.identity))
        names = tuple(from_bytes(path) for (path,) in rows)
        return job._replace(options={**(job.options or {}), "names": names})

    def close(self) -> None:
        self._names.close()
        for folder, time in self._times.items():
            now = look(folder, follow=True)
            if time is not None and now and now.modified_ns != time:
                with suppress(OSError):
                    store_of(folder).set_time(resolved(folder), time)
