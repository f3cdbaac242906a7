"""Predicts the size and the time of a run from a sample of its files.

Files are grouped by kind. Within a group, the sample is spread evenly over the *bytes*, so a large
file is more likely to be in it, and each draw stands for the same number of bytes.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from iwt.basics.limits import Limits
from iwt.batch.executors import ExecutorFactory
from iwt.batch.runner import run
from iwt.batch.tasks import Done, Failure, Job, Remark, Task
from iwt.batch.work import Work
from iwt.errors import FileError, ForeignFileError
from iwt.storage.names import format_named_by, suffix_of
from iwt.storage.paths import from_bytes, to_bytes
from iwt.storage.spool import Spool
from iwt.storage.stores import look

_OVERHEAD = 256
"""Roughly the bytes that an archive adds, so that empty files weigh something too."""
_SMALL_FILE = 1 << 16
"""Smaller files are a group of their own, since their time hardly depends on their size."""
_MOST_KINDS, _MOST_DRAWS = 16, 192
_LEAST_BUDGET, _MOST_BUDGET, _BUDGET_SHARE = 32 << 20, 512 << 20, 0.25
"""The bytes that a sample may have. It has at least one file of each group all the same."""
_OTHER, _NO_SUFFIX = "other", "no suffix"


@dataclass
class Estimate:
    """The sizes are in bytes. Files that the run would skip or fail on are not counted."""

    files: int = 0
    size: int = 0
    estimated_size: int = 0
    estimated_seconds: float = 0.0
    sampled_files: int = 0
    sampled_size: int = 0
    kinds: dict[str, "Estimate"] = field(default_factory=dict)
    """The same for each kind of file, such as "tiff" or ".txt", the largest first."""
    failures: list[Remark] = field(default_factory=list)

    def _add(self, other: "Estimate") -> None:
        self.files += other.files
        self.size += other.size
        self.estimated_size += other.estimated_size
        self.estimated_seconds += other.estimated_seconds
        self.sampled_files += other.sampled_files
        self.sampled_size += other.sampled_size


class _Group(NamedTuple):
    kind: str
    is_small: bool
    files: int
    size: int

    @property
    def weight(self) -> int:
        return self.size + self.files * _OVERHEAD


class _Draw(NamedTuple):
    group: _Group
    path: str
    size: int
    stands_for: float
    """So many files like it."""


def estimate_run(
    tasks: Iterable[Task],
    options: Mapping[str, Any],
    executor: ExecutorFactory,
    cores: int,
    limits: Limits,
    watch: Callable[..., None] | None = None,
) -> Estimate:
    """The `options` are those of `encode_file`."""
    total = Estimate()
    with closing(Spool("CREATE TABLE files (kind, is_small, size, path)")) as spool:
        spool.run_many("INSERT INTO files VALUES (?, ?, ?, ?)", _rows(tasks, total.failures))
        groups = _groups(spool)
        draws = _sample(spool, groups)
    jobs = (Job(draw.path, skips=(ForeignFileError,), tag=draw) for draw in draws)
    work, results = Work("api.sampling:sample_file", options, limits), {}
    with closing(run(work, jobs, executor, watch=watch)) as events:
        for event in events:
            if isinstance(event, Done):
                results[event.job.tag] = event.result
            elif isinstance(event, Failure):
                total.failures.append(Remark(event.source, event.error.cause))
    for group in groups:
        found = _of_group(group, {d: results.get(d) for d in draws if d.group == group}, cores)
        if found.files:
            total._add(found)
            total.kinds.setdefault(group.kind, Estimate())._add(found)
    total.kinds = dict(sorted(total.kinds.items(), key=lambda pair: -pair[1].size))
    return total


def _rows(
    tasks: Iterable[Task], failures: list[Remark]
) -> Iterator[tuple[bytes, bool, int, bytes]]:
    for task in tasks:
        if isinstance(task, Remark) and task.kind == "failed":
            failures.append(task)
        if not isinstance(task, Job):
            continue
        size = task.size
        if task.identity is None:
            try:
                stat = look(task.source, follow=True)
            except FileError:
                stat = None
            if not stat or stat.kind != "file":
                failures.append(Remark(task.source, "it is not a regular file, or is not there"))
                continue
            size = stat.size
        kind = format_named_by(task.source) or suffix_of(task.source) or _NO_SUFFIX
        yield to_bytes(kind), size < _SMALL_FILE, size, to_bytes(task.source)


def _groups(spool: Spool) -> list[_Group]:
    largest = f"SELECT kind FROM files GROUP BY kind ORDER BY sum(size) DESC LIMIT {_MOST_KINDS}"
    spool.run(f"UPDATE files SET kind = ? WHERE kind NOT IN ({largest})", to_bytes(_OTHER))
    spool.run("CREATE INDEX by_group ON files (kind, is_small, path, size)")
    rows = spool.rows("SELECT kind, is_small, count(*), sum(size) FROM files GROUP BY 1, 2")
    return [_Group(from_bytes(kind), *rest) for kind, *rest in rows]


def _sample(spool: Spool, groups: list[_Group]) -> list[_Draw]:
    """As many draws as the budget allows."""
    weight, count = sum(group.weight for group in groups), _MOST_DRAWS
    budget = min(max(weight * _BUDGET_SHARE, _LEAST_BUDGET), _MOST_BUDGET)
    while True:
        draws = [
            draw
            for group in groups
            for draw in _draws(spool, group, max(round(count * group.weight / weight), 1))
        ]
        if count == 0 or sum(draw.size for draw in draws) <= budget:
            return draws
        count = count * 3 // 4


def _draws(spool: Spool, group: _Group, count: int) -> Iterator[_Draw]:
    """In the order of their paths, since the files of one folder tend to be alike."""
    query = "SELECT path, size FROM files WHERE kind = ? AND is_small = ? ORDER BY path"
    step, passed = group.weight / count, 0
    hits: Counter[tuple[bytes, int]] = Counter()
    for path, size in spool.rows(query, to_bytes(group.kind), group.is_small):
        before, passed = passed, passed + size + _OVERHEAD
        if times := round(passed / step) - round(before / step):
            hits[path, size] += times
    for (path, size), times in hits.items():
        yield _Draw(group, from_bytes(path), size, times * step / (size + _OVERHEAD))


def _of_group(group: _Group, results: Mapping[_Draw, Any], cores: int) -> Estimate:
    coded = {draw: sample for draw, sample in results.items() if sample}
    # What was skipped or failed stands for its share of the group.
    share = _weight_of(coded) / _weight_of(results) if results else 0
    return Estimate(
        round(group.files * share),
        round(group.size * share),
        round(sum(draw.stands_for * sample.archive_size for draw, sample in coded.items())),
        sum(draw.stands_for * sample.seconds for draw, sample in coded.items()) / cores,
        len(coded),
        sum(draw.size for draw in coded),
    )


def _weight_of(draws: Iterable[_Draw]) -> float:
    return sum(draw.stands_for * (draw.size + _OVERHEAD) for draw in draws)
