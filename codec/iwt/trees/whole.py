"""One call for a whole tree. Files are done one after another."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.runner import run
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Done, Event, Failure, Remark, Task
from iwt.batch.work import Work
from iwt.errors import OptionError
from iwt.storage.paths import Path, text_of
from iwt.trees.auditing import audit
from iwt.trees.decoding import TreeDecoding
from iwt.trees.encoding import TreeEncoding
from iwt.trees.supervising import job_of, supervised
from iwt.trees.walking import Filter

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
    **options: Any,
) -> TreeResult:
    """Archive all of a folder, with a catalogue, as `iwt encode -a` does.

    The `options` are those of `encode_file`.
    """
    options |= {"store_any": True, "remove_source": remove_source, **_WHOLE}
    tree = TreeEncoding(source if target is None else target, removing=remove_source, limits=limits)
    supervisors: list[Supervisor] = []
    tasks = supervised(tree, tree.add(source, takes=takes), supervisors)
    return _carry_out(source, Work("encode_file", options, limits, True), tasks, supervisors)


def decode_tree(
    source: Path,
    target: Path | None = None,
    *,
    remove_source: bool = False,
    takes: Filter | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> TreeResult:
    """Restore all that `encode_tree` kept, as `iwt decode -a` does.

    The `options` are those of `decode_file`.
    """
    options |= {"remove_source": remove_source, **_WHOLE}
    tree = TreeDecoding(source, target, removing=remove_source, takes=takes, limits=limits)
    supervisors: list[Supervisor] = []
    tasks = supervised(tree, tree.files(), supervisors)
    return _carry_out(source, Work("decode_file", options, limits, True), tasks, supervisors)


def verify_tree(
    root: Path,
    *,
    against: Path | None = None,
    takes: Filter | None = None,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> TreeResult:
    """Verify every archive, and hold the tree against its catalogue and its originals."""
    steps = audit([root], against=against, takes=takes, limits=limits)
    tasks = (step if isinstance(step, Remark) else job_of(step) for step in steps)
    return _carry_out(root, Work("verify", {"threads": threads}, limits), tasks, [])


def _carry_out(
    root: Path, work: Work, tasks: Iterable[Task], supervisors: list[Supervisor]
) -> TreeResult:
    total = TreeResult()
    try:
        with closing(
            run(work._replace(survives_bugs=False), tasks, supervisors=supervisors)
        ) as events:
            for event in events:
                if isinstance(event, Done) and not event.result.damage:
                    total.done += 1
                for remark in _remarks_of(event):
                    if remark.kind == "failed":
                        total.failures.append(remark)
                    elif remark.kind != "skipped":
                        total.warnings.append(remark)
    except OptionError as error:
        total.failures.append(Remark(text_of(root), error.cause))
    return total


def _remarks_of(event: Event) -> Iterator[Remark]:
    if isinstance(event, Remark):
        yield event
    elif isinstance(event, Failure):
        yield Remark(event.error.filename or event.source, event.error.cause)
    else:
        yield from (Remark(event.job.source, each, "warning") for each in event.result.warnings)
        yield from (Remark(event.job.source, each) for each in event.result.damage)
