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
    from iwt.analysis.candidates import check_rates, embedded_names, transform_names
    from iwt.analysis.comparing import Analysis, Score, analyze, mean_analysis
    from iwt.analysis.plotting import draw_analysis, draw_rates, open_plot
    from iwt.analysis.rates import RateAnalysis, RatePoint, analyze_rates, mean_rates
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
    from iwt.naming import FORMATS, SUFFIX, decoded_name, encoded_name, thumbnail_name
    from iwt.options import CODERS, COLOURS, EFFORTS, MAX_LEVELS, Options
    from iwt.outputs import clear_leftovers
    from iwt.thumbnails import thumbnail, thumbnail_file
    from iwt.transforming import (
        Coefficients,
        band_expansion_factors,
        expansion_factor,
        forward,
        inverse,
    )
    from iwt.transforms.catalogue import EXPANSIONS, VARIANTS, WaveletInfo, wavelets
    from iwt.transforms.dct import integer_dct, inverse_integer_dct
    from iwt.transforms.factoring import factor_filters
    from iwt.transforms.precoder import precode, unprecode
    from iwt.transforms.steps import Step, Wavelet

__version__ = "1.0.0"

# Modules load on first use, so that reading a header does not wait for NumPy.
_HOMES = {
    "analysis.candidates": ("check_rates", "embedded_names", "transform_names"),
    "analysis.comparing": ("Analysis", "Score", "analyze", "mean_analysis"),
    "analysis.plotting": ("draw_analysis", "draw_rates", "open_plot"),
    "analysis.rates": ("RateAnalysis", "RatePoint", "analyze_rates", "mean_rates"),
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
    "naming": ("FORMATS", "SUFFIX", "decoded_name", "encoded_name", "thumbnail_name"),
    "options": ("CODERS", "COLOURS", "EFFORTS", "MAX_LEVELS", "Options"),
    "thumbnails": ("thumbnail", "thumbnail_file"),
    "transforming": (
        "Coefficients",
        "band_expansion_factors",
        "expansion_factor",
        "forward",
        "inverse",
    ),
    "transforms.catalogue": ("EXPANSIONS", "VARIANTS", "WaveletInfo", "wavelets"),
    "transforms.dct": ("integer_dct", "inverse_integer_dct"),
    "transforms.factoring": ("factor_filters",),
    "transforms.precoder": ("precode", "unprecode"),
    "transforms.steps": ("Step", "Wavelet"),
}

__all__ = [
    "Analysis",
    "CODERS",
    "COLOURS",
    "Coefficients",
    "DamagedError",
    "EFFORTS",
    "EXPANSIONS",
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
    "RateAnalysis",
    "RatePoint",
    "SUFFIX",
    "Score",
    "Step",
    "TruncatedError",
    "UnsupportedError",
    "VARIANTS",
    "VerificationError",
    "Wavelet",
    "WaveletInfo",
    "analyze",
    "analyze_rates",
    "available_backends",
    "backend_name",
    "band_expansion_factors",
    "check_rates",
    "clear_leftovers",
    "decode",
    "decode_file",
    "decoded_name",
    "draw_analysis",
    "draw_rates",
    "embedded_names",
    "encode",
    "encode_file",
    "encoded_name",
    "expansion_factor",
    "factor_filters",
    "forward",
    "info",
    "integer_dct",
    "inverse",
    "inverse_integer_dct",
    "mean_analysis",
    "mean_rates",
    "memory_needed",
    "open_plot",
    "precode",
    "select_backend",
    "thumbnail",
    "thumbnail_file",
    "thumbnail_name",
    "transform_names",
    "unprecode",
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
