"""The encoder's choices for the JPEG group, which let small files have what large ones do."""


def in_bands(blocks, piece=1 << 17):
    """Bands have at most so many blocks, and pieces a quarter more than `piece`."""
    return {
        "iwt.bitstreams.jpeg.bands.BAND_BLOCKS": blocks,
        "iwt.originals.jpeg_pieces.BAND_BLOCKS": piece,
    }


def in_segments(size, bundle=1 << 23):
    """Both are in plain bytes."""
    return {
        "iwt.bitstreams.unwrapping._segment_size": lambda stream, packed: size,
        "iwt.bitstreams.unwrapping._BUNDLE_PLAIN": bundle,
    }


def fast_by_default(*families):
    """The families' cases, at the effort that Python restores soonest unless they name one."""
    for family in families:
        for case in family():
            yield case._replace(options={"effort": "fast", **case.options})
