"""Plans the runs that hold archives against their catalogue: `verify` and `info --manifest`."""

from collections.abc import Iterator
from contextlib import closing

from iwt.basics.limits import Limits
from iwt.batch.tasks import Job, Remark, Tally, Task
from iwt.errors import IwtError
from iwt.plans.inputs import Inputs, names_folder
from iwt.storage.names import decoded_name
from iwt.storage.paths import below, last_part
from iwt.storage.stores import look
from iwt.storage.streams import OWN_OUTPUT
from iwt.trees.auditing import OTHER_PARTS, WHOLE, Audit, Part, audit_steps


def plan_audit(
    inputs: Inputs, against: str | None, limits: Limits, part: Part = WHOLE
) -> Iterator[Task]:
    roots = []
    for path, is_listed in inputs.names():
        if inputs.is_tree(path):
            roots.append(path)
        elif not part.has(path):
            yield Tally({OTHER_PARTS: 1})
        else:
            task = inputs.named(path, is_listed)
            yield _with_original(task, against) if against and isinstance(task, Job) else task
    own = inputs.own_outputs
    for step in audit_steps(roots, against, inputs.selection.filter, limits, part):
        if not isinstance(step, Remark):
            yield step
        elif step.kind == "failed" and (stat := look(step.path)) and stat.identity in own:
            yield Remark(step.path, OWN_OUTPUT, "skipped")
        else:
            yield step
    yield from inputs.selection.unmatched("failed")


def plan_manifest(inputs: Inputs, limits: Limits) -> Iterator[Task]:
    """The name of a job that a walk found is its original's."""
    for path, is_listed in inputs.names():
        if not inputs.is_tree(path):
            yield inputs.named(path, is_listed)
            continue
        with closing(Audit(path, inputs.selection.filter, limits)) as audit:
            yield from audit.survey()
            for held in audit.archives(reads_heads=True):
                if isinstance(held, Remark):
                    yield held
                elif held.fault and held.entry:
                    yield Remark(held.job.source, held.fault)
                else:
                    if held.fault:
                        yield Remark(held.job.source, held.fault, "warning")
                    yield held.job
            yield from map(audit.missed, audit.missing())
            yield from map(audit.lacked, audit.lacks())
            yield from audit.closing_words()
    yield from inputs.selection.unmatched("failed")


def _with_original(job: Job, against: str) -> Job | Remark:
    if names_folder(against):
        try:
            against = below(against, last_part(decoded_name(job.source)))
        except IwtError:
            return Remark(job.source, "its name is not NAME.iwt, so --against must name a file")
    return job._replace(options={"against": against})
