"""One call for a whole tree. Files are done one after another."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.executors import in_process
from iwt.batch.runner import run
from iwt.batch.settling import Supervisor, supervised
from iwt.batch.tasks import Done, Event, Failure, Job, Remark, Tally, Task
from iwt.batch.work import Work
from iwt.catalogue.history import AsOf
from iwt.errors import OptionError
from iwt.storage.paths import Path, text_of
from iwt.trees.auditing import UNCHECKED, WHOLE, Part, audit_steps
from iwt.trees.decoding import TreeDecoder, Wanted
from iwt.trees.encoding import Choices, TreeEncoder
from iwt.trees.estimating import Estimate, estimate_run
from iwt.trees.forgetting import Forgetting, forget_entries
from iwt.trees.repairing import REPAIR, TreeRepairer
from iwt.trees.walking import Filter, walk_with_stats

_WHOLE = {"resume": True, "preserve_all": True, "defer_removal": True}


@dataclass
class TreeResult:
    """A file that fails does not stop the others, so look at `failures`."""

    done: int = 0
    failures: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)


def encode_tree(
    source: Path,
    target: Path | None = None,
    *,
    remove_source: bool = False,
    takes: Filter | None = None,
    limits: Limits = DEFAULT_LIMITS,
    quick: bool = False,
    **options: Any,
) -> TreeResult:
    """Archive all of a folder, with a catalogue, as `iwt encode -a` does.

    With `quick`, a file whose size, time and status are as they were is not read. The `options`
    are those of `encode_file`.
    """
    options |= {"store_any": True, "remove_source": remove_source, **_WHOLE}
    choices = Choices(remove_source, options.get("overwrite", False), quick)
    encoder = TreeEncoder(text_of(source if target is None else target), choices, (), limits)
    supervisors: list[Supervisor] = []
    tasks = supervised(encoder, encoder.add(text_of(source), "", takes), supervisors)
    return _carry_out(source, Work("encode_file", options, limits, True), tasks, supervisors)


def decode_tree(
    source: Path,
    target: Path | None = None,
    *,
    remove_source: bool = False,
    takes: Filter | None = None,
    limits: Limits = DEFAULT_LIMITS,
    as_of: AsOf | None = None,
    **options: Any,
) -> TreeResult:
    """Restore all that `encode_tree` kept, as `iwt decode -a` does.

    `as_of` restores only the tree as a run saw it: give its number, "last", or a date or time.
    The `options` are those of `decode_file`.
    """
    options |= {"remove_source": remove_source, **_WHOLE}
    root = None if target is None else text_of(target)
    decoder = TreeDecoder(text_of(source), root, Wanted(takes, None, as_of), remove_source, limits)
    supervisors: list[Supervisor] = []
    tasks = supervised(decoder, decoder.tasks(), supervisors)
    return _carry_out(source, Work("decode_file", options, limits, True), tasks, supervisors)


def verify_tree(
    root: Path,
    *,
    against: Path | None = None,
    takes: Filter | None = None,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    part: tuple[int, int] = WHOLE,
) -> TreeResult:
    """Verify every archive, and hold the tree against its catalogue and its originals.

    With `part=(k, n)`, it decodes only the k-th of n stable shares of the archives.
    """
    if not 1 <= part[0] <= part[1]:
        raise OptionError("part must be (k, n), with k from 1 to n")
    originals = None if against is None else text_of(against)
    tasks = audit_steps([text_of(root)], originals, takes, limits, Part(*part))
    return _carry_out(root, Work("verify", {"threads": threads}, limits), tasks, [])


def repair_tree(
    root: Path,
    *,
    copies: Sequence[Path] = (),
    takes: Filter | None = None,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> TreeResult:
    """Repair every archive, as `iwt repair -r` does. From `copies` of the folder it also brings
    back those that are missing or swapped, and repairs the catalogue."""
    if isinstance(copies, str | bytes):
        raise OptionError("copies must be a list")
    repairer = TreeRepairer(text_of(root), list(map(text_of, copies)), takes, limits)
    supervisors: list[Supervisor] = []
    tasks = supervised(repairer, repairer.tasks(), supervisors)
    return _carry_out(root, Work(REPAIR, {"threads": threads}, limits), tasks, supervisors)


def forget(
    root: Path,
    paths: Iterable[Path] = (),
    *,
    remove_archives: bool = False,
    failures: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> TreeResult:
    """Give up files or folders of a catalogue on purpose, as `iwt forget` does.

    The `paths` are below `root`. Their archives are deleted only with `remove_archives`. With
    `failures`, all that runs could not archive is given up too.
    """
    if isinstance(paths, str | bytes):
        raise OptionError("paths must be a list")
    how = Forgetting(remove_archives, failures)
    return _total_of(root, forget_entries(text_of(root), map(text_of, paths), how, limits))


def estimate(
    source: Path, *, takes: Filter | None = None, limits: Limits = DEFAULT_LIMITS, **options: Any
) -> Estimate:
    """Predict the size and the time of `encode_tree` from a sample. It writes no archive.

    The `options` are those of `encode_file`.
    """
    tasks = (
        seen if isinstance(seen, Remark) else Job(seen.path, size=seen.stat.size)
        for seen in walk_with_stats(text_of(source), False, None, takes)
        if isinstance(seen, Remark) or seen.stat.kind == "file"
    )
    options = {"threads": 1, **options, "store_any": True}
    return estimate_run(tasks, options, in_process, 1, limits)


def _carry_out(
    root: Path, work: Work, tasks: Iterable[Task], supervisors: list[Supervisor]
) -> TreeResult:
    return _total_of(root, run(work._replace(survives_bugs=False), tasks, supervisors=supervisors))


def _total_of(root: Path, events: Generator[Event, None, None]) -> TreeResult:
    total = TreeResult()
    try:
        with closing(events):
            for event in events:
                if isinstance(event, Done) and not getattr(event.result, "damage", ()):
                    total.done += 1
                for remark in _remarks_of(event, text_of(root)):
                    if remark.kind == "failed":
                        total.failures.append(remark)
                    elif remark.kind != "skipped":
                        total.warnings.append(remark)
    except OptionError as error:
        total.failures.append(Remark(text_of(root), error.cause))
    return total


def _remarks_of(event: Event, root: str) -> Iterator[Remark]:
    if isinstance(event, Remark):
        yield event
    elif isinstance(event, Failure):
        yield Remark(event.error.filename or event.source, event.error.cause)
    elif isinstance(event, Tally):
        if event.counts.get(UNCHECKED):
            yield Remark(root, "it has no catalogue, so completeness was not checked", "warning")
    elif isinstance(event.result, FileResult):
        yield from (Remark(event.job.source, each, "warning") for each in event.result.warnings)
        yield from (Remark(event.job.source, each) for each in event.result.damage)
