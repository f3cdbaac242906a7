"""What a conversion says of the things that its target cannot hold."""

from iwt.errors import UnsupportedError
from iwt.formats.appearance import Appearance

_NAMES = {
    "icc": "ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "resolution": "resolution",
    "aspect": "the pixels' aspect",
    "palette": "palette",
    "transparent": "transparent colour",
    "maxima": "largest sample value",
    "inverted": "that 0 is white",
}
METADATA = ("icc", "exif", "xmp", "resolution", "aspect")
MEANING = ("palette", "transparent", "maxima", "inverted")


def left_behind(appearance: Appearance, *fields: str) -> list[str]:
    """A warning for each of `fields` that is set, and for the metadata that no target carries."""
    values = {_NAMES[field]: getattr(appearance, field) for field in fields}
    names = [name for name, value in values.items() if value is not None and value is not False]
    if appearance.scaling:
        names.append(appearance.scaling.name)
    return [not_carried(name) for name in (*names, *appearance.other_metadata)]


def not_carried(name: str) -> str:
    return f"not carried over to the output: {name}"


def refusal(target: str, what: str, instead: str) -> UnsupportedError:
    return UnsupportedError(f"{target} cannot hold {what}; use {instead}")
