"""Decodes the archive of an array with the restorer."""

import io

from restorer.container import Archive
from restorer.images.decoding import decode_image


def restore_array(data, log=None):
    """The image's record, and its samples as little-endian bytes."""
    archive = Archive(io.BytesIO(data), log)
    archive.check_pieces()
    assert not archive.warnings
    (image,) = archive.directory.images
    (tiles,) = archive.head.layers
    samples = decode_image(image, lambda tile: [archive.read(piece) for piece in tiles[tile]], log)
    return image, samples.tobytes()
