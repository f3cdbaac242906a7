"""iwt: a lossless image codec built on integer wavelet transforms."""

from importlib import import_module
from typing import TYPE_CHECKING

from iwt.errors import (
    DamagedError,
    FileError,
    ForeignFileError,
    IwtError,
    LimitError,
    OptionError,
    TruncatedError,
    UnsupportedError,
    VerificationError,
)

if TYPE_CHECKING:
    from iwt.arrays import decode, encode
    from iwt.backend import available_backends, backend_name, select_backend
    from iwt.crew import usable_cores
    from iwt.estimating import memory_needed
    from iwt.files.decoding import decode_file
    from iwt.files.encoding import encode_file
    from iwt.files.results import FileResult
    from iwt.files.verifying import verify
    from iwt.inspecting import ImageInfo, Info, info
    from iwt.limits import Limits
    from iwt.naming import FORMATS, SUFFIX, decoded_name, encoded_name
    from iwt.options import COLOURS, EFFORTS, MAX_LEVELS, Options
    from iwt.outputs import clear_leftovers
    from iwt.transforms.catalogue import WaveletInfo, wavelets

__version__ = "0.1.0"

# Modules load on first use, so that reading a header does not wait for NumPy.
_HOMES = {
    "arrays": ("decode", "encode"),
    "backend": ("available_backends", "backend_name", "select_backend"),
    "crew": ("usable_cores",),
    "estimating": ("memory_needed",),
    "files.decoding": ("decode_file",),
    "files.encoding": ("encode_file",),
    "files.results": ("FileResult",),
    "files.verifying": ("verify",),
    "outputs": ("clear_leftovers",),
    "inspecting": ("ImageInfo", "Info", "info"),
    "limits": ("Limits",),
    "naming": ("FORMATS", "SUFFIX", "decoded_name", "encoded_name"),
    "options": ("COLOURS", "EFFORTS", "MAX_LEVELS", "Options"),
    "transforms.catalogue": ("WaveletInfo", "wavelets"),
}

__all__ = [
    "COLOURS",
    "DamagedError",
    "EFFORTS",
    "FORMATS",
    "FileError",
    "FileResult",
    "ForeignFileError",
    "ImageInfo",
    "Info",
    "IwtError",
    "LimitError",
    "Limits",
    "MAX_LEVELS",
    "OptionError",
    "Options",
    "SUFFIX",
    "TruncatedError",
    "UnsupportedError",
    "VerificationError",
    "WaveletInfo",
    "available_backends",
    "backend_name",
    "clear_leftovers",
    "decode",
    "decode_file",
    "decoded_name",
    "encode",
    "encode_file",
    "encoded_name",
    "info",
    "memory_needed",
    "select_backend",
    "usable_cores",
    "verify",
    "wavelets",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"iwt.{module}"), name)
        raise AttributeError(f"module 'iwt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
