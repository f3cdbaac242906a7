"""Plans the runs of `encode -a` and `decode -a`."""

from collections.abc import Iterator

from iwt.basics.limits import Limits
from iwt.batch.settling import Supervisor, supervised
from iwt.batch.tasks import Job, Remark, Task
from iwt.catalogue.history import AsOf
from iwt.catalogue.locating import locate
from iwt.plans.files import Outputs, with_target
from iwt.plans.inputs import Inputs
from iwt.storage.paths import below, is_within, last_part, leads_down, lineage, parent, relative
from iwt.storage.stores import is_folder, kind_of, resolved
from iwt.trees.decoding import TreeDecoder, Wanted
from iwt.trees.encoding import Choices, TreeEncoder
from iwt.trees.sources import LEADS_OUT
from iwt.trees.taking_out import TakenOut
from iwt.trees.walking import EXCLUDED


class Trees:
    """`supervisors` fills as the tasks are listed."""

    def __init__(self, inputs: Inputs, outputs: Outputs, limits: Limits) -> None:
        self._inputs, self._outputs, self._limits = inputs, outputs, limits
        self.supervisors: list[Supervisor] = []

    def encoding(self, choices: Choices, keeps_paths: bool) -> Iterator[Task]:
        """With `keeps_paths`, a named path goes where a listed one would."""
        place, takes = self._outputs.place, self._inputs.selection.filter
        encoders: dict[str, TreeEncoder] = {}
        for path, is_listed in self._inputs.names():
            is_named_folder = not is_listed and is_folder(path)
            if place is None and not is_named_folder:
                yield self._alone(path, "")
                continue
            if place is None:
                target, name = self._in_place(path)
            elif is_listed or keeps_paths:
                target, name = place, _kept_path(path)
            else:
                target, name = place, "" if is_named_folder else last_part(path.rstrip("/")) or path
            if target not in encoders:
                encoders[target] = TreeEncoder(
                    target, choices, self._inputs.own_outputs, self._limits
                )
            tasks = encoders[target].add(path, name, takes, follow=is_named_folder)
            yield from supervised(encoders[target], tasks, self.supervisors)
        yield from self._inputs.selection.unmatched("warning")

    def _in_place(self, path: str) -> tuple[str, str]:
        """Folders that belong to one catalogue must share one run. Returns its target, and the
        folder's name below that."""
        roots = [resolved(locate(each).root) for each in self._inputs.paths if is_folder(each)]
        real = resolved(path)
        top = min((root for root in roots if is_within(real, root)), key=len)
        if sum(is_within(root, top) for root in roots) == 1:
            return path, ""
        return top, relative(real, top)

    def decoding(self, removing: bool, as_of: AsOf | None) -> Iterator[Task]:
        place, selection = self._outputs.place, self._inputs.selection
        wanted = Wanted(selection.filter, selection.makes if selection.include else None, as_of)
        taken_out = TakenOut(self._limits)
        for path, is_listed in self._inputs.names():
            name = _kept_path(path) if is_listed else ""
            if name and not leads_down(name):
                yield Remark(path, LEADS_OUT)
            elif place and (link := _link_on_the_way(place, name, is_folder(path))):
                yield Remark(path, f"it is not written, because {link} is a symbolic link")
            elif is_folder(path):
                target = place and below(place, name)
                decoder = TreeDecoder(path, target, wanted, removing, self._limits)
                yield from supervised(
                    decoder, decoder.tasks(self._inputs.is_dry_run), self.supervisors
                )
            elif as_of is not None:
                yield Remark(path, "--as-of needs a directory; pick files with --include")
            else:
                yield from supervised(
                    taken_out, [self._alone(path, parent(name))], self.supervisors
                )
        yield from selection.unmatched("failed")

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
