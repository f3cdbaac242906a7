"""How an image's tiles are coded: the fields of its record that name the stages."""

from dataclasses import dataclass

from iwt.basics import fields
from iwt.basics.grid import MAX_LEVELS
from iwt.transforms.catalogue import CUSTOM, Choice
from iwt.transforms.steps import MAX_REACH, MAX_SHIFT, MAX_STEPS, MAX_TAPS, MAX_WEIGHT, Step


@dataclass(frozen=True)
class Method:
    coder: str
    levels: int
    colour: str
    transform: Choice | None = None
    """None for the mixture coder, which fits its own."""
    weights: str = ""
    """The mixture coder's."""
    is_extended: bool = False
    """Tiles may have forms, and the channel maps for floats. The record's tag says so."""

    def pack(self) -> bytes:
        head = fields.number(self.levels) + fields.text(self.coder) + fields.text(self.colour)
        return head + (
            _pack_choice(self.transform) if self.transform else fields.text(self.weights)
        )

    @classmethod
    def read(cls, reader: fields.FieldReader) -> "Method":
        levels = reader.number("the level count", 0, MAX_LEVELS)
        coder, colour = reader.text("the coder"), reader.text("the colour transform")
        if coder == "mixture":
            return cls(coder, levels, colour, weights=reader.text("the weights"))
        return cls(coder, levels, colour, _read_choice(reader))


def _pack_choice(choice: Choice) -> bytes:
    out = [fields.text(name) for name in (choice.wavelet, choice.variant, choice.expansion)]
    if choice.wavelet == CUSTOM:
        out.append(fields.number(len(choice.custom_steps)))
    for step in choice.custom_steps:
        out.append(fields.numbers(step.target, step.shift, step.rounding, len(step.weights)))
        out += map(fields.signed, (step.first, step.ahead, *step.weights))
    return b"".join(out)


def _read_choice(reader: fields.FieldReader) -> Choice:
    wavelet, variant, expansion = map(reader.text, ("the wavelet", "the variant", "the expansion"))
    count = reader.number("the step count", 0, MAX_STEPS) if wavelet == CUSTOM else 0
    return Choice(wavelet, variant, expansion, tuple(_read_step(reader) for _ in range(count)))


def _read_step(reader: fields.FieldReader) -> Step:
    target, shift = reader.number("a step's band", 0, 1), reader.number("a shift", 0, MAX_SHIFT)
    rounding = reader.number("a step's rounding", 0, (1 << shift) - 1)
    count = reader.number("a step's length", 1, MAX_TAPS)
    first = reader.signed("a step's first tap", MAX_REACH)
    ahead, *weights = (reader.signed("a weight", MAX_WEIGHT) for _ in range(count + 1))
    return Step(target, first, tuple(weights), shift, rounding, ahead)
