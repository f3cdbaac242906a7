"""One call for a whole tree. Files are done one after another."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from iwt.api.decoding import decode_file
from iwt.api.encoding import encode_file
from iwt.api.results import FileResult
from iwt.api.verifying import verify
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.storage.opening import Path
from iwt.trees.auditing import audit
from iwt.trees.decoding import TreeDecoding
from iwt.trees.encoding import TreeEncoding
from iwt.trees.steps import Filter, Remark, TreeFile, TreeRun, remarking


@dataclass
class TreeResult:
    """A file that fails does not stop the others, so look at `failures`."""

    done: int = 0
    failures: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    def _note(self, remarks: Iterable[Remark]) -> None:
        for remark in remarks:
            if remark.kind == "failed":
                self.failures.append(remark)
            elif remark.kind != "skipped":
                self.warnings.append(remark)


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
    options |= {"store_any": True, "remove_source": remove_source, "limits": limits}
    root = source if target is None else target
    with closing(TreeEncoding(root, removing=remove_source, limits=limits)) as run:
        return _carry_out(run, run.add(source, takes=takes), encode_file, options)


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
    options |= {"remove_source": remove_source, "limits": limits}
    run = TreeDecoding(source, target, removing=remove_source, takes=takes, limits=limits)
    with closing(run):
        return _carry_out(run, run.files(), decode_file, options)


def verify_tree(
    root: Path,
    *,
    against: Path | None = None,
    takes: Filter | None = None,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> TreeResult:
    """Verify every archive, and hold the tree against its catalogue and its originals."""
    total = TreeResult()
    for step in audit([root], against=against, takes=takes, limits=limits):
        if isinstance(step, Remark):
            total._note([step])
            continue
        with remarking(step.source) as remarks:
            verify(step.source, against=step.original, threads=threads, limits=limits)
            total.done += 1
        total._note(remarks)
    return total


def _carry_out(
    run: TreeRun,
    steps: Iterable[TreeFile | Remark],
    call: Callable[..., FileResult],
    options: dict[str, Any],
) -> TreeResult:
    total, count = TreeResult(), 0
    options |= {"resume": True, "preserve_all": True, "defer_removal": True}
    with tempfile.TemporaryFile() as listed:
        for step in steps:
            if isinstance(step, Remark):
                total._note([step])
            else:
                pickle.dump(step, listed)
                count += 1
        total._note(run.start())
        listed.seek(0)
        for file in (pickle.load(listed) for _ in range(count)):
            with remarking(os.fspath(file.source)) as remarks:
                run.prepare(file)
                result = call(file.source, file.target, **options)
                remarks += (Remark(file.source, each, "warning") for each in result.warnings)
                remarks += (Remark(file.source, each) for each in result.damage)
                remarks += run.record(file, result)
                if all(each.kind != "failed" for each in remarks):
                    if result.removal and not file.must_stay:
                        result.removal.carry_out()
                    total.done += 1
            total._note(remarks)
    total._note(run.finish())
    return total
