from typing import Any

from numpy.typing import NDArray

_Array = NDArray[Any]
_Relatives = tuple[_Array | None, _Array | None, _Array | None, int]

def variants() -> list[str]: ...
def select(variant: str, /) -> None: ...
def new_encoders(count: int, /) -> object: ...
def finish_encoders(encoders: object, /) -> list[bytes]: ...
def new_decoders(parts: list[bytes], /) -> object: ...
def lift_vertical(plane: _Array, steps: _Array, inverse: bool, packed: bool, /) -> None: ...
def lift_horizontal(
    whole: _Array, low: _Array, high: _Array, steps: _Array, inverse: bool, packed: bool, /
) -> None: ...
def sp25_encode(
    encoders: object,
    values: _Array,
    relatives: _Relatives,
    classes: int,
    shift: int,
    prior: _Array,
    /,
) -> None: ...
def sp25_decode(
    decoders: object,
    values: _Array,
    relatives: _Relatives,
    classes: int,
    shift: int,
    prior: _Array,
    /,
) -> None: ...
def gram(rows: _Array, products: _Array, /) -> None: ...
def spiht_encode(
    encoders: object,
    values: _Array,
    first_child: _Array,
    bands: _Array,
    roots: int,
    thresholds: _Array,
    /,
) -> None: ...
def spiht_decode(
    decoders: object,
    values: _Array,
    first_child: _Array,
    bands: _Array,
    roots: int,
    thresholds: _Array,
    whole: bool,
    /,
) -> None: ...
def recurse(rows: _Array, zero: int, pole: int, bits: int, /) -> None: ...
def graphics_encode(
    encoders: object,
    canvas: _Array,
    widths: _Array,
    offsets: _Array,
    table_bits: int,
    squash: _Array,
    scratch: _Array,
    /,
) -> None: ...
def graphics_decode(
    decoders: object,
    canvas: _Array,
    widths: _Array,
    offsets: _Array,
    table_bits: int,
    squash: _Array,
    scratch: _Array,
    /,
) -> None: ...
def interleave(pixels: _Array, planes: list[_Array], joining: bool, /) -> None: ...
def new_decisions(data: bytes | None, /) -> object: ...
def finish_decisions(decisions: object, /) -> tuple[bytes, int]: ...
def ask(decisions: object, question: int, prior: int, answer: bool, context: int, /) -> bool: ...
def ask_number(decisions: object, question: int, context: int, value: int, /) -> int: ...
def read_segment(
    scheme: str,
    settings: tuple[int, ...],
    packed: bytes,
    bit: int,
    history: bytes,
    carried: bytes,
    want: int,
    most: int,
    /,
) -> tuple[int, int, bytes, bytes, bytes]: ...
def code_segment(
    scheme: str,
    settings: tuple[int, ...],
    decisions: object,
    plain: bytes,
    start: int,
    bit: int,
    packed: bytes,
    tokens: bytes,
    blocks: bytes,
    /,
) -> tuple[bytes, int, int, int]: ...
def png_filter(lines: _Array, rows: _Array, unit: int, undoing: bool, /) -> None: ...
def read_scan(
    part: tuple[object, ...],
    codes: bytes,
    state: tuple[object, ...],
    blocks: _Array,
    packed: bytes,
    /,
) -> tuple[int, int, bytes, int, int, tuple[int, ...]]: ...
def write_scan(
    part: tuple[object, ...],
    codes: bytes,
    state: tuple[object, ...],
    blocks: _Array,
    quirks: bytes,
    /,
) -> bytes: ...
def code_coefficients(
    coders: object,
    decoding: bool,
    planes: list[tuple[_Array, int, tuple[int, ...]]],
    design: tuple[int, ...],
    rows: _Array,
    outputs: _Array,
    chances: _Array,
    /,
) -> None: ...
def add_multiples(target: _Array, source: _Array, factors: _Array, /) -> None: ...
def move_band(
    array: _Array, stripes: int, stripe_size: int, grid: _Array, band: tuple[int, int], move: int, /
) -> None: ...
def largest_magnitude(band: _Array, /) -> int: ...
def mixture_level(
    coders: object,
    decoding: bool,
    level: int,
    grids: _Array,
    links: _Array,
    taps: _Array,
    design: tuple[int, ...],
    widths: _Array,
    sites: _Array,
    state: _Array,
    updates: _Array,
    /,
) -> None: ...
