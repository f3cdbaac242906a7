"""The encoder's choices for the group `others`, which let small files have what large ones do."""

from iwt.container.parity.layout import ParityRecord
from iwt.images.forms import general, selection
from iwt.images.parts.survey import Kind, Survey

_ENCODE_TILE = "iwt.images.coding.encode_formed"
_SURVEY = "iwt.images.parts.selection._survey"
NEVER_PLAIN = {"iwt.images.parts.plain.size": lambda part: 1 << 30}
AS_PHOTOGRAPH = NEVER_PLAIN | {_SURVEY: lambda planes, part: Survey(Kind.PHOTOGRAPH, [])}
NO_TABLES = {"iwt.images.channels.integers._sparse_values": lambda codes, probe: None}
UNPACKED_REMAINDER = {"iwt.originals.remainders._may_shrink": lambda block: False}


def as_graphics(*insets):
    return {
        _SURVEY: lambda planes, part: Survey(Kind.GRAPHICS, list(insets)),
        "iwt.images.parts.selection._is_in_doubt": lambda coded, found, part: False,
    }


def in_tiles(side, frames=16):
    return {
        "iwt.images.choosing.USUAL_SIDE": side,
        "iwt.images.choosing._FRAMES_TOGETHER": frames,
        "iwt.images.choosing._THIN": 0,
    }


def in_form(form_for):
    """`form_for` is given the tile's shape."""

    def encode(samples, method, hints):
        return selection._encode(samples, method, form_for(samples.shape), hints)

    return {_ENCODE_TILE: encode}


def in_general_form(order, as_byte_planes):
    def encode(samples, method, hints):
        return general.encode(samples, method, general.Packing(order, as_byte_planes))

    return {_ENCODE_TILE: encode}


def with_parity(block_bits, groups, rows):
    def plan(hundredths, body_size, largest):
        return ParityRecord(hundredths, block_bits, groups, rows)

    return {"iwt.container.writer.plan_parity": plan}
