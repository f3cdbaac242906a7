"""From a band's coefficients to the bytes of one scan (jpeg.md, "Slices"; T.81, F.1 and G.1)."""

import numpy as np
from numpy.typing import NDArray

from restorer.jpeg.bands import MAX_RUN, Band, Slice
from restorer.jpeg.huffman import Codes, ScanWriter
from restorer.jpeg.setup import SOF2, Scan, divide_up
from restorer.notation import clamp

FILLER, RUN, ZERO_RUNS, FILL_BYTES = range(4)
MAX_FILL_BYTES = 255
MAX_ZERO_RUNS = 4
SIXTEEN_ZEROS = 0xF0

# A component's coefficients, by row of blocks, column of blocks and `k`.
Plane = NDArray[np.int32]


def write_slice(band: Band, part: Slice, planes: list[Plane]) -> bytes:
    first_unit, owners, blocks = arrange(band, part.scan, planes)
    writer = SliceWriter(part, band.frame.kind == SOF2, first_unit, owners, blocks)
    for n in range(len(blocks)):
        writer.write_block(n)
    return bytes(writer.out.data)


def arrange(band: Band, scan: Scan, planes: list[Plane]) -> tuple[int, list[int], Plane]:
    """Puts the band's blocks in the scan's order, one in each row of an array.

    Also gives the number of the first unit in the frame, and for each block of a unit the place of
    its component in the scan. In a scan of one component, a unit is one block.
    """
    frame = band.frame
    if len(scan.components) == 1:
        number = scan.components[0].number
        component = frame.components[number]
        top = band.top * component.down
        rows = divide_up(frame.height * component.down, frame.unit_height) - top
        columns = divide_up(frame.width * component.across, frame.unit_width)
        return top * columns, [0], planes[number][:rows, :columns].reshape(-1, 64)
    owners = []
    units = []
    for place, member in enumerate(scan.components):
        component = frame.components[member.number]
        for y in range(component.down):
            for x in range(component.across):
                owners.append(place)
                units.append(planes[member.number][y :: component.down, x :: component.across])
    return band.top * frame.unit_columns, owners, np.stack(units, axis=2).reshape(-1, 64)


class SliceWriter:
    """Writes blocks in the order in which a JPEG decoder would read their bits."""

    def __init__(
        self, part: Slice, is_progressive: bool, first_unit: int, owners: list[int], blocks: Plane
    ) -> None:
        self.scan = scan = part.scan
        self.quirks = part.quirks
        self.is_progressive = is_progressive
        self.first_unit = first_unit
        self.owners = owners
        self.out = ScanWriter(part.begun)
        self.levels = list(part.levels)
        self.run = part.run
        self.filler = 255
        self.fill = 0

        # The point transform rounds DC down, but AC toward zero.
        self.dc = blocks[:, 0] >> scan.al
        ac = blocks[:, max(scan.ss, 1) : scan.se + 1]
        self.ac = np.sign(ac) * (np.abs(ac) >> scan.al)
        self.is_new = np.abs(self.ac) == 1 if scan.ah else self.ac != 0
        self.has_new = self.is_new.any(axis=1)

    def write_block(self, n: int) -> None:
        if intervals := self.intervals_before(n):
            self.filler = self.quirks.get((n, FILLER), self.filler)
            self.fill = self.quirks.get((n, FILL_BYTES), self.fill)
            self.out.restart(intervals, self.filler, min(self.fill, MAX_FILL_BYTES))
            self.levels = [0, 0, 0, 0]
            self.run = 0
        place = self.owners[n % len(self.owners)]
        if self.scan.ss == 0:
            self.write_dc(int(self.dc[n]), place)
        if self.scan.se > 0:
            self.write_ac(n, self.scan.components[place].ac_codes)

    def intervals_before(self, n: int) -> int:
        """How many restart intervals the scan has had, if one ends before block `n`; else 0."""
        unit, place = divmod(n, len(self.owners))
        if place or not self.scan.restart_interval:
            return 0
        intervals, rest = divmod(self.first_unit + unit, self.scan.restart_interval)
        return 0 if rest else intervals

    def write_dc(self, level: int, place: int) -> None:
        if self.scan.ah:
            self.out.bits(level, 1)
        else:
            self.out.value(self.scan.components[place].dc_codes, level - self.levels[place])
            self.levels[place] = level

    def write_ac(self, n: int, codes: Codes) -> None:
        values = self.ac[n].tolist()
        at = 0
        if not self.run:
            for new in np.flatnonzero(self.is_new[n]).tolist():
                self.write_new(codes, values, at, new)
                at = new + 1
            for _ in range(min(self.quirks.get((n, ZERO_RUNS), 0), MAX_ZERO_RUNS)):
                at = self.write_sixteen_zeros(codes, values, at)
            if at == len(values):
                return
            self.run = self.run_length(n)
            size = self.run.bit_length() - 1
            self.out.symbol(codes, 16 * size)
            self.out.bits(self.run, size)
        self.write_corrections(values[at:])
        self.run -= 1

    def write_new(self, codes: Codes, values: list[int], at: int, new: int) -> None:
        """Writes the values from `at` to `new`, of which only the last is new."""
        zero_runs, zeros = divmod(values[at:new].count(0), 16)
        for _ in range(zero_runs):
            at = self.write_sixteen_zeros(codes, values, at)
        self.out.value(codes, values[new], zeros)
        self.write_corrections(values[at:new])

    def write_sixteen_zeros(self, codes: Codes, values: list[int], at: int) -> int:
        """Passes sixteen zeros from `at`, or all that are left, and gives the place after them."""
        zeros = [place for place in range(at, len(values)) if not values[place]]
        end = zeros[15] + 1 if len(zeros) >= 16 else len(values)
        self.out.symbol(codes, SIXTEEN_ZEROS)
        self.write_corrections(values[at:end])
        return end

    def write_corrections(self, values: list[int]) -> None:
        """Writes the next bit of each value that an earlier scan has shown not to be 0."""
        if self.scan.ah:
            for value in values:
                if abs(value) > 1:
                    self.out.bits(abs(value), 1)

    def run_length(self, first: int) -> int:
        """How many blocks share the end of band that block `first` starts."""
        if not self.is_progressive:
            return 1
        if (first, RUN) in self.quirks:
            return clamp(self.quirks[first, RUN], 1, MAX_RUN)
        end = min(first + MAX_RUN, len(self.has_new))
        for n in range(first + 1, end):
            if self.has_new[n] or self.intervals_before(n):
                return n - first
        return end - first
