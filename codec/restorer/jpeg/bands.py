"""The list of bands in a piece (jpeg.md, "Pieces and bands" and the end of "Setup")."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from restorer.jpeg.setup import MAX_SETUP_SIZE, SOF0, SOF1, SOF2, Frame, Scan, read_setup
from restorer.notation import Reader, require

MAX_BLOCKS = 2**18
MAX_RUN = 32767
MAX_LEVEL = 16383
MAX_KEY = 2**31 - 1
MAX_QUIRK = 32767
MAX_AL = 13
MAX_STEP = 65535


class Span(NamedTuple):
    offset: int
    length: int


class Slice(NamedTuple):
    """A scan, the state in which a band takes it up, and its quirks by block and kind."""

    scan: Scan
    begun: int
    run: int
    levels: list[int]
    quirks: dict[tuple[int, int], int]


@dataclass
class Band:
    top: int
    rows: int
    data_spans: list[Span]
    frame: Frame
    scans: list[Scan]  # Every scan header of the setup, even those that break a rule.
    slices: list[Slice]

    def plane_shape(self, number: int) -> tuple[int, int]:
        """The band's rows and columns of blocks in a component."""
        component = self.frame.components[number]
        return self.rows * component.down, self.frame.unit_columns * component.across

    def unsent_bits(self, number: int) -> list[int]:
        """For each `k`, the low bits of a component's coefficient that no slice has."""
        unsent = [0] * 64
        for part in self.slices:
            scan = part.scan
            if any(component.number == number for component in scan.components):
                for k in range(scan.ss, scan.se + 1):
                    unsent[k] = scan.al
        return unsent

    def coded_steps(self, number: int) -> list[int]:
        """For each `k`, the step with which a component's coefficient is coded."""
        tables = (c.steps for scan in self.scans for c in scan.components if c.number == number)
        steps = next(tables, [1] * 64)
        unsent = self.unsent_bits(number)
        return [min(steps[k] << unsent[k], MAX_STEP) for k in range(64)]


class Listing:
    """Reads bands, whose spans each count from the one before, even in the band before."""

    def __init__(self, fields: Reader, file: bytearray | memoryview) -> None:
        self.fields = fields
        self.file = file
        self.span_end = 0
        self.setup_spans: list[Span] = []

    def bands(self) -> Iterator[Band]:
        blocks = 0
        while self.fields.left:
            band = self.read_band()
            for number in range(len(band.frame.components)):
                rows, columns = band.plane_shape(number)
                blocks += rows * columns
            require(blocks <= MAX_BLOCKS, "a JPEG piece has too many blocks")
            yield band

    def read_band(self) -> Band:
        top = self.fields.number("top")
        rows = self.fields.number("rows", 1)
        setup_count = self.fields.number("setup span count")
        data_count = self.fields.number("data span count")
        self.setup_spans = [self.read_setup_span(place) for place in range(setup_count)]
        data_spans = [
            self.place_span(self.fields.number("data span length", 1)) for _ in range(data_count)
        ]

        size = sum(span.length for span in self.setup_spans)
        require(size <= MAX_SETUP_SIZE, "a JPEG setup is too long")
        setup = b"".join(self.file[at : at + length] for at, length in self.setup_spans)
        frame, scans = read_setup(setup)
        require(frame.kind in (SOF0, SOF1, SOF2), "a JPEG band is not of a DCT frame")
        require(top + rows <= frame.unit_rows, "a JPEG band lies outside its frame")
        usable = usable_scans(frame, scans)

        count = self.fields.number("scan count", 1, len(usable))
        slices = [self.read_slice(scan, top) for scan in usable[:count]]
        return Band(top, rows, data_spans, frame, scans, slices)

    def read_setup_span(self, place: int) -> Span:
        length = self.fields.number("setup span length")
        if length:
            return self.place_span(length)
        require(place < len(self.setup_spans), "a JPEG band repeats a span that does not exist")
        return self.setup_spans[place]

    def place_span(self, length: int) -> Span:
        offset = self.span_end + self.fields.signed("span offset")
        self.span_end = offset + length
        require(offset >= 0 and self.span_end <= len(self.file), "a JPEG span is outside the file")
        return Span(offset, length)

    def read_slice(self, scan: Scan, top: int) -> Slice:
        begun, run, levels = 1, 0, [0, 0, 0, 0]
        if top:
            begun = self.fields.number("begun", 1, 255)
            run = self.fields.number("run", 0, MAX_RUN)
            levels = [self.fields.signed("level") for _ in levels]
            require(max(map(abs, levels)) <= MAX_LEVEL, "a JPEG band's DC level is too large")
        quirks = {}
        last_block = 0
        for key in self.fields.column("quirk key", self.fields.number("quirk count")):
            block, kind = divmod(key, 4)
            is_sound = block >= last_block and key <= MAX_KEY and (block, kind) not in quirks
            require(is_sound, "a JPEG band's quirks are out of order")
            quirks[block, kind] = self.fields.number("quirk value", 0, MAX_QUIRK)
            last_block = block
        return Slice(scan, begun, run, levels, quirks)


def usable_scans(frame: Frame, scans: list[Scan]) -> list[Scan]:
    """The scans before the first that breaks a rule of progression."""
    if frame.kind != SOF2:
        scans = [replace(scan, ss=0, se=63, ah=0, al=0) for scan in scans]
    last_al: dict[tuple[int, int], int] = {}  # By component and `k`, for what has been sent.
    for count, scan in enumerate(scans):
        if not has_sound_header(frame, scan):
            return scans[:count]
        expected_al = scan.ah if scan.ah else None
        for component in scan.components:
            for k in range(scan.ss, scan.se + 1):
                if last_al.get((component.number, k)) != expected_al:
                    return scans[:count]
                last_al[component.number, k] = scan.al
            if (component.number, 0) not in last_al:
                return scans[:count]
    return scans


def has_sound_header(frame: Frame, scan: Scan) -> bool:
    if frame.kind == SOF2 and scan.se > 0 and (scan.ss == 0 or len(scan.components) > 1):
        return False
    return scan.ss <= scan.se <= 63 and scan.al <= MAX_AL and scan.ah in (0, scan.al + 1)
