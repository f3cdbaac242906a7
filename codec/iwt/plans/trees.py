"""Plans the runs of `encode -a` and `decode -a`."""

from collections.abc import Iterator

from iwt.basics.limits import Limits
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Job, Remark, Task
from iwt.plans.files import Outputs, with_target
from iwt.plans.inputs import Inputs
from iwt.storage.paths import below, last_part, leads_down, lineage, parent
from iwt.storage.stores import is_folder, kind_of
from iwt.storage.streams import own_outputs
from iwt.trees.decoding import TreeDecoding
from iwt.trees.encoding import LEADS_OUT, TreeEncoding
from iwt.trees.supervising import supervised
from iwt.trees.walking import EXCLUDED


class Trees:
    """`supervisors` fills as the tasks are listed."""

    def __init__(self, inputs: Inputs, outputs: Outputs, removing: bool, limits: Limits) -> None:
        self._inputs, self._outputs = inputs, outputs
        self._removing, self._limits = removing, limits
        self.supervisors: list[Supervisor] = []

    def encoding(self) -> Iterator[Task]:
        place, takes = self._outputs.place, self._inputs.selection.filter
        common = None if place is None else self._encoding_into(place)
        for path, is_listed in self._inputs.names():
            if is_listed:
                name = _kept_path(path)
            else:
                name = "" if is_folder(path) else last_part(path.rstrip("/")) or path
            if common or not name:
                tree = common or self._encoding_into(path)
                yield from supervised(tree, tree.add(path, name, takes), self.supervisors)
            else:
                yield self._alone(path, "")

    def _encoding_into(self, root: str) -> TreeEncoding:
        ignored = own_outputs()
        return TreeEncoding(root, removing=self._removing, ignored=ignored, limits=self._limits)

    def decoding(self) -> Iterator[Task]:
        place, takes = self._outputs.place, self._inputs.selection.filter
        for path, is_listed in self._inputs.names():
            name = _kept_path(path) if is_listed else ""
            if name and not leads_down(name):
                yield Remark(path, LEADS_OUT)
            elif place and (link := _link_on_the_way(place, name, is_folder(path))):
                yield Remark(path, f"it is not written, because {link} is a symbolic link")
            elif is_folder(path):
                target = place and below(place, name)
                tree = TreeDecoding(
                    path, target, removing=self._removing, takes=takes, limits=self._limits
                )
                yield from supervised(tree, tree.files(), self.supervisors)
            else:
                yield self._alone(path, parent(name))

    def _alone(self, path: str, folder: str) -> Task:
        if not self._inputs.selection.takes(path):
            return Remark(path, EXCLUDED, "skipped")
        mirrored = folder.count("/") + 1 if folder else 0
        return with_target(Job(path), self._outputs, folder, mirrored)


def _link_on_the_way(root: str, name: str, is_folder: bool) -> str | None:
    for folder in lineage(name if is_folder else parent(name)):
        if folder and kind_of(below(root, folder)) == "link":
            return below(root, folder)
    return None


def _kept_path(path: str) -> str:
    """As tar keeps it: without what would lead up or to the root at its start."""
    parts = [part for part in path.split("/") if part not in ("", ".")]
    while parts[:1] == [".."]:
        del parts[0]
    return "/".join(parts)
