"""Plans the runs that need no catalogue, and decides where the output of each input goes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from iwt.batch.tasks import Folder, Job, Remark, Task
from iwt.errors import ForeignFileError, IwtError, NoImageError
from iwt.plans.inputs import Inputs
from iwt.storage.paths import HERE, below, last_part, parent
from iwt.storage.streams import STANDARD, is_stream
from iwt.trees.walking import Seen


class Outputs(NamedTuple):
    place: str | None
    """The folder for them. Without one, each goes beside its input."""
    rename: Callable[[str], str]
    every_folder: bool = False
    """Mirror even the directories that get no file."""
    skip_imageless: bool = False
    """A walk passes over the archives that hold no picture."""


def to_one_target(inputs: Inputs, target: str | None = None) -> Iterator[Task]:
    """Without a target, the files are only read. Several can have only one that keeps nothing."""
    for found in inputs.found(target):
        if isinstance(found, Remark):
            yield found
        elif isinstance(found, Job) and found.name is None:
            yield found._replace(target=target)
        elif isinstance(found, Job):
            skips = (ForeignFileError,) if inputs.encoding else ()
            yield found._replace(target=target, skips=skips, writes_stream=target is not None)


def to_own_targets(inputs: Inputs, outputs: Outputs) -> Iterator[Task]:
    skips: tuple[type[IwtError], ...] = (ForeignFileError,) if inputs.encoding else ()
    if outputs.skip_imageless:
        skips += (NoImageError,)
    for found in inputs.found(outputs.place):
        if isinstance(found, Seen):
            is_wanted = outputs.every_folder and (
                inputs.encoding or inputs.selection.makes(found.name)
            )
            if is_wanted and outputs.place is not None:
                yield Folder(found.path, below(outputs.place, found.name))
        elif isinstance(found, Remark):
            yield found
        elif found.name is not None:
            mirrored = found.name.count("/") + 1
            yield with_target(found._replace(skips=skips), outputs, parent(found.name), mirrored)
        elif is_stream(found.source):
            yield found._replace(target=STANDARD)
        else:
            yield with_target(found, outputs)


def with_target(job: Job, outputs: Outputs, folder: str = "", mirrored: int = 0) -> Job | Remark:
    """`folder` is below the outputs' place. Its innermost `mirrored` stand for the source's."""
    try:
        target = outputs.rename(job.source)
    except IwtError as error:
        return Remark(job.source, error.cause)
    if outputs.place is not None:
        target = below(below(outputs.place, folder), last_part(target))
        return job._replace(target=target, options={"make_folders": True, "mirrored": mirrored})
    if target == STANDARD:  # the original of "-.iwt" is a file
        target = below(HERE, target)
    return job._replace(target=target)
