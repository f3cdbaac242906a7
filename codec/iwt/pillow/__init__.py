"""Importing this teaches Pillow the format "IWT", for `Image.open` and `Image.save`."""

from functools import partial

from PIL import Image

from iwt.container.frame import SIGNATURE
from iwt.pillow._opening import IwtImageFile
from iwt.pillow._saving import save as _save
from iwt.storage.names import SUFFIX

__all__ = ["IwtImageFile"]

Image.register_open("IWT", IwtImageFile, lambda prefix: prefix.startswith(SIGNATURE))
Image.register_save("IWT", _save)
Image.register_save_all("IWT", partial(_save, every_frame=True))
Image.register_extension("IWT", SUFFIX)
