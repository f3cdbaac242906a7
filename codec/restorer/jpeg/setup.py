"""The marker segments that describe a frame and its scans (jpeg.md, "Setup")."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from restorer.jpeg.huffman import MAX_CODE_BITS, Codes, assign_codes
from restorer.jpeg.tables import USUAL_HUFFMAN_TABLES
from restorer.notation import Reader, Refusal, require

SOF0, SOF1, SOF2, SOF3, SOF55 = 0xC0, 0xC1, 0xC2, 0xC3, 0xF7
DHT, SOS, DQT, DRI, LSE = 0xC4, 0xDA, 0xDB, 0xDD, 0xF8
FRAME_KINDS = (0xC0, 0xC1, 0xC2, 0xC3, 0xC5, 0xC6, 0xC7, 0xC9, 0xCA, 0xCB, 0xCD, 0xCE, 0xCF, SOF55)
DC_CLASS, AC_CLASS = 0, 1

MAX_SETUP_SIZE = 2**20
MAX_COMPONENTS = 4
MAX_FACTOR = 4
MAX_SCANS = 256


class Component(NamedTuple):
    name: int
    across: int
    down: int
    quantization_table: int


class Frame(NamedTuple):
    kind: int
    precision: int
    height: int
    width: int
    components: list[Component]

    @property
    def unit_width(self) -> int:
        return 8 * max(component.across for component in self.components)

    @property
    def unit_height(self) -> int:
        return 8 * max(component.down for component in self.components)

    @property
    def unit_columns(self) -> int:
        return divide_up(self.width, self.unit_width)

    @property
    def unit_rows(self) -> int:
        return divide_up(self.height, self.unit_height)


class ScanComponent(NamedTuple):
    """A component of a scan, with the tables in force. `steps` is in zigzag order."""

    number: int
    dc_codes: Codes
    ac_codes: Codes
    steps: list[int]


class Presets(NamedTuple):
    """The parameters of an LSE segment, where 0 asks for the default."""

    maxval: int = 0
    t1: int = 0
    t2: int = 0
    t3: int = 0
    reset: int = 0


@dataclass(frozen=True)
class Scan:
    """A scan's header. Lossless JPEG has its predictor in `ss`; JPEG-LS has NEAR and ILV."""

    components: list[ScanComponent]
    ss: int
    se: int
    ah: int
    al: int
    restart_interval: int
    presets: Presets


def read_setup(data: bytes) -> tuple[Frame, list[Scan]]:
    """The frame and the scans, up to the first segment that is cut short or breaks a rule."""
    require(len(data) <= MAX_SETUP_SIZE, "a JPEG setup is too long")
    setup = Setup()
    with suppress(Refusal):
        for kind, payload in segments(Reader(data)):
            setup.read_segment(kind, payload)
    if setup.frame is None or not setup.scans:
        raise Refusal("a JPEG setup has no scan")
    return setup.frame, setup.scans


def segments(setup: Reader) -> Iterator[tuple[int, Reader]]:
    while setup.left:
        _, kind = setup.take(2)
        yield kind, Reader(setup.take(big_endian(setup, 2) - 2))


class Setup:
    """What the segments so far have put in force."""

    def __init__(self) -> None:
        self.frame: Frame | None = None
        self.scans: list[Scan] = []
        self.codes: dict[tuple[int, int], Codes] = {}
        self.steps: dict[int, list[int]] = {}
        self.restart_interval = 0
        self.presets = Presets()
        self.read_huffman_tables(Reader(USUAL_HUFFMAN_TABLES))

    def read_segment(self, kind: int, payload: Reader) -> None:
        if kind in FRAME_KINDS:
            self.read_frame(kind, payload)
        elif kind == DHT:
            self.read_huffman_tables(payload)
        elif kind == DQT:
            self.read_quantization_tables(payload)
        elif kind == DRI:
            self.restart_interval = big_endian(payload, 2)
        elif kind == LSE:
            require(payload.left == 11 and big_endian(payload, 1) == 1, "LSE is of another type")
            self.presets = Presets(*(big_endian(payload, 2) for _ in Presets._fields))
        elif kind == SOS:
            self.read_scan(payload)

    def read_frame(self, kind: int, payload: Reader) -> None:
        require(self.frame is None, "there is a second frame")
        precision, height, width, count = (big_endian(payload, size) for size in (1, 2, 2, 1))
        require(height and width and 1 <= count <= MAX_COMPONENTS, "the frame has a bad size")
        components = []
        for _ in range(count):
            name, factors, table = payload.take(3)
            across, down = divmod(factors, 16)
            require(1 <= across <= MAX_FACTOR and 1 <= down <= MAX_FACTOR, "a factor is bad")
            if count == 1:
                across = down = 1
            components.append(Component(name, across, down, table))
        self.frame = Frame(kind, precision, height, width, components)

    def read_huffman_tables(self, payload: Reader) -> None:
        while payload.left > MAX_CODE_BITS:
            table_class, number = nibbles(payload)
            counts = payload.take(MAX_CODE_BITS)
            symbols = payload.take(min(sum(counts), payload.left))
            self.codes[table_class, number] = assign_codes(counts, symbols)

    def read_quantization_tables(self, payload: Reader) -> None:
        while payload.left > 64:
            is_wide, number = nibbles(payload)
            size = 2 if is_wide else 1
            self.steps[number] = [max(big_endian(payload, size), 1) for _ in range(64)]

    def read_scan(self, payload: Reader) -> None:
        if self.frame is None:
            raise Refusal("a scan comes before the frame")
        count = big_endian(payload, 1)
        require(1 <= count <= MAX_COMPONENTS, "a scan has a bad count of components")
        require(len(self.scans) < MAX_SCANS, "there are too many scans")
        free = dict(enumerate(self.frame.components))
        components = []
        for _ in range(count):
            name = big_endian(payload, 1)
            named = [number for number, component in free.items() if component.name == name]
            require(named, "a scan names a component that the frame lacks")
            dc_table, ac_table = nibbles(payload)
            dc_codes = self.codes.get((DC_CLASS, dc_table), {})
            ac_codes = self.codes.get((AC_CLASS, ac_table), {})
            steps = self.steps.get(free.pop(named[0]).quantization_table, [1] * 64)
            components.append(ScanComponent(named[0], dc_codes, ac_codes, steps))
        ss, se = payload.take(2)
        ah, al = nibbles(payload)
        self.scans.append(Scan(components, ss, se, ah, al, self.restart_interval, self.presets))


def big_endian(reader: Reader, size: int) -> int:
    return int.from_bytes(reader.take(size), "big")


def nibbles(reader: Reader) -> tuple[int, int]:
    """The high and the low four bits of the next byte."""
    return divmod(big_endian(reader, 1), 16)


def divide_up(dividend: int, divisor: int) -> int:
    return (dividend + divisor - 1) // divisor
