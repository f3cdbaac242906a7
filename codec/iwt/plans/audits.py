"""Plans the runs of `verify`."""

from collections.abc import Iterator

from iwt.basics.limits import Limits
from iwt.batch.tasks import Job, Remark, Task
from iwt.errors import IwtError
from iwt.plans.inputs import Inputs, names_folder
from iwt.storage.names import decoded_name
from iwt.storage.paths import below, last_part
from iwt.storage.stores import look
from iwt.storage.streams import OWN_OUTPUT, own_outputs
from iwt.trees.auditing import audit
from iwt.trees.supervising import job_of


def plan_audit(inputs: Inputs, against: str | None, limits: Limits) -> Iterator[Task]:
    roots = []
    for path, is_listed in inputs.names():
        if inputs.is_tree(path):
            roots.append(path)
        else:
            task = inputs.named(path, is_listed)
            yield _with_original(task, against) if against and isinstance(task, Job) else task
    own = own_outputs()
    for step in audit(roots, against=against, takes=inputs.selection.filter, limits=limits):
        if not isinstance(step, Remark):
            yield job_of(step)
        elif step.kind == "failed" and (stat := look(step.path)) and stat.identity in own:
            yield Remark(step.path, OWN_OUTPUT, "skipped")
        else:
            yield step


def _with_original(job: Job, against: str) -> Job | Remark:
    if names_folder(against):
        try:
            against = below(against, last_part(decoded_name(job.source)))
        except IwtError:
            return Remark(job.source, "its name is not NAME.iwt, so --against must name a file")
    return job._replace(options={"against": against})
