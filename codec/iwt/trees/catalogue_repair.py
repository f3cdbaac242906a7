"""Repairs a tree's catalogue from copies of the tree."""

from collections.abc import Sequence
from contextlib import ExitStack

from iwt.batch.tasks import Remark
from iwt.catalogue.filling import fill, has_all_runs, is_contained, shares_history
from iwt.catalogue.journal import Journal, hold_lock, remove_parts
from iwt.catalogue.reading import Loaded
from iwt.errors import FileError
from iwt.storage.names import CATALOGUE
from iwt.storage.opening import open_source
from iwt.storage.paths import below
from iwt.storage.sources import stream
from iwt.storage.stores import look
from iwt.storage.targets import Notes, Placement, open_target
from iwt.trees.holdings import Holdings


class CatalogueRepair:
    """It is planned in memory, before the survey, and written only by `carry_out`."""

    def __init__(self, holdings: Holdings, copies: Sequence[Holdings]) -> None:
        self._holdings, self._own = holdings, holdings.loaded
        self._path = below(holdings.location.root, CATALOGUE)
        self._twin: Loaded | None = None
        """A sound file that is to take its place."""
        self.is_planned = False
        self.is_certain = True
        """The catalogue is known to be this tree's own, and not that of an earlier copy."""
        if self._own and not self._own.fault:
            return
        usable = [c for c in copies if c.loaded and c.location.prefix == holdings.location.prefix]
        self._take_twin(usable)
        if not self.is_planned and self._own:
            self._fill(self._own, usable)

    def _take_twin(self, copies: Sequence[Holdings]) -> None:
        own, catalogue = self._own, self._holdings.catalogue
        for copy in sorted(copies, key=lambda each: -each.catalogue.last_run):
            twin = copy.loaded
            if not twin or twin.fault or twin.parts or (own and own.parts):
                continue
            if is_contained(catalogue, own, copy.catalogue):
                is_same = bool(own and own.revision and own.revision == twin.revision)
                self.is_certain = is_same or catalogue.last_number > 0
                catalogue.replace_by(copy.catalogue)
                self._holdings.loaded, self._twin, self.is_planned = twin, twin, True
                return

    def _fill(self, own: Loaded, copies: Sequence[Holdings]) -> None:
        catalogue, lines, has_seen_all = self._holdings.catalogue, own.sound_lines, False
        for copy in copies:
            assert copy.loaded
            if shares_history(catalogue, own, copy.catalogue, copy.loaded):
                lines += fill(catalogue, own, copy.catalogue)
                has_seen_all |= not copy.loaded.fault and has_all_runs(catalogue, copy.catalogue)
        is_whole = has_seen_all if own.promised_lines is None else lines >= own.promised_lines
        if is_whole and copies and not own.parts:
            self.is_planned, own.fault = True, None

    def remark(self, is_dry_run: bool) -> Remark:
        state = "damaged" if self._own else "missing"
        verb = "would be" if is_dry_run else "is"
        return Remark(self._path, f"it was {state}, and {verb} repaired from a copy", "warning")

    def carry_out(self, stack: ExitStack) -> None:
        """The damaged file is not kept, since the new one has every line that it still had."""
        own, root = self._own, self._holdings.location.root
        hold_lock(stack, root)
        if not (own.is_current() if own else look(self._path) is None):
            raise FileError("another process changed it meanwhile; try again").about(self._path)
        if self._twin:
            self._copy(self._twin)
            remove_parts(self._path, own.revision if own else None)
        else:
            Journal(root, self._holdings.catalogue, own).rewrite()

    def _copy(self, twin: Loaded) -> None:
        with (
            open_source(twin.path) as opened,
            open_target(self._path, opened.status(), Placement(overwrite=True), Notes()) as out,
        ):
            if not opened.stat or opened.stat.version != twin.stat.version:
                raise FileError("it changed while it was read").about(twin.path)
            for part in stream(opened.source):
                out.write(out.size, part)
