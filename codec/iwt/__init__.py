"""iwt: a lossless image codec built on integer wavelet transforms."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from iwt.errors import (
    DamagedError,
    FileError,
    ForeignFileError,
    IwtError,
    LimitError,
    NoImageError,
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
    from iwt.api.arrays import decode, encode
    from iwt.api.decoding import decode_file, forecast_decode
    from iwt.api.encoding import encode_file, forecast_encode
    from iwt.api.info import ImageInfo, Info, JpegInfo, info
    from iwt.api.memory import memory_needed
    from iwt.api.repairing import protect
    from iwt.api.results import FileResult, Forecast
    from iwt.api.thumbnails import thumbnail, thumbnail_file
    from iwt.api.transforms import (
        Coefficients,
        band_expansion_factors,
        expansion_factor,
        forward,
        inverse,
    )
    from iwt.api.verifying import verify
    from iwt.basics.backend import available_backends, backend_name, select_backend
    from iwt.basics.grid import MAX_LEVELS
    from iwt.basics.limits import Limits
    from iwt.basics.thread_pool import usable_cores
    from iwt.batch.tasks import Remark
    from iwt.images.options import CODERS, COLOURS, EFFORTS, Options
    from iwt.kit.writing import KitResult, write_kit
    from iwt.storage.folders import clear_leftovers, mirror_folder
    from iwt.storage.names import (
        CATALOGUE,
        FORMATS,
        SUFFIX,
        decoded_name,
        encoded_name,
        thumbnail_name,
    )
    from iwt.storage.removal import Removal
    from iwt.transforms.catalogue import EXPANSIONS, VARIANTS, WaveletInfo, wavelets
    from iwt.transforms.dct import integer_dct, inverse_integer_dct
    from iwt.transforms.factoring import factor_filters
    from iwt.transforms.precoder import precode, unprecode
    from iwt.transforms.steps import Step, Wavelet
    from iwt.trees.estimating import Estimate
    from iwt.trees.handle import RunInfo, Tree, TreeEntry, open_tree
    from iwt.trees.repairing import repair
    from iwt.trees.steps import TreeDecoding, TreeEncoding, TreeFile, TreeRun, audit
    from iwt.trees.walking import Found, walk
    from iwt.trees.whole import (
        TreeResult,
        decode_tree,
        encode_tree,
        estimate,
        forget,
        repair_tree,
        verify_tree,
    )

__version__ = "1.1.0"

# Modules load on first use, so that reading a header does not wait for NumPy.
_HOMES = {
    "analysis.candidates": ("check_rates", "embedded_names", "transform_names"),
    "analysis.comparing": ("Analysis", "Score", "analyze", "mean_analysis"),
    "analysis.plotting": ("draw_analysis", "draw_rates", "open_plot"),
    "analysis.rates": ("RateAnalysis", "RatePoint", "analyze_rates", "mean_rates"),
    "api.arrays": ("decode", "encode"),
    "api.decoding": ("decode_file", "forecast_decode"),
    "api.encoding": ("encode_file", "forecast_encode"),
    "api.info": ("ImageInfo", "Info", "JpegInfo", "info"),
    "api.memory": ("memory_needed",),
    "api.results": ("FileResult", "Forecast"),
    "api.thumbnails": ("thumbnail", "thumbnail_file"),
    "api.transforms": (
        "Coefficients",
        "band_expansion_factors",
        "expansion_factor",
        "forward",
        "inverse",
    ),
    "api.repairing": ("protect",),
    "trees.repairing": ("repair",),
    "api.verifying": ("verify",),
    "basics.backend": ("available_backends", "backend_name", "select_backend"),
    "basics.grid": ("MAX_LEVELS",),
    "basics.limits": ("Limits",),
    "basics.thread_pool": ("usable_cores",),
    "images.options": ("CODERS", "COLOURS", "EFFORTS", "Options"),
    "kit.writing": ("KitResult", "write_kit"),
    "storage.folders": ("clear_leftovers", "mirror_folder"),
    "storage.names": (
        "CATALOGUE",
        "FORMATS",
        "SUFFIX",
        "decoded_name",
        "encoded_name",
        "thumbnail_name",
    ),
    "storage.removal": ("Removal",),
    "transforms.catalogue": ("EXPANSIONS", "VARIANTS", "WaveletInfo", "wavelets"),
    "transforms.dct": ("integer_dct", "inverse_integer_dct"),
    "transforms.factoring": ("factor_filters",),
    "transforms.precoder": ("precode", "unprecode"),
    "transforms.steps": ("Step", "Wavelet"),
    "trees.steps": ("TreeDecoding", "TreeEncoding", "TreeFile", "TreeRun", "audit"),
    "batch.tasks": ("Remark",),
    "trees.walking": ("Found", "walk"),
    "trees.estimating": ("Estimate",),
    "trees.handle": ("RunInfo", "Tree", "TreeEntry", "open_tree"),
    "trees.whole": (
        "TreeResult",
        "decode_tree",
        "encode_tree",
        "estimate",
        "forget",
        "repair_tree",
        "verify_tree",
    ),
}

__all__ = [
    "Analysis",
    "CATALOGUE",
    "CODERS",
    "COLOURS",
    "Coefficients",
    "DamagedError",
    "EFFORTS",
    "EXPANSIONS",
    "Estimate",
    "FORMATS",
    "FileError",
    "FileResult",
    "Forecast",
    "ForeignFileError",
    "Found",
    "ImageInfo",
    "Info",
    "IwtError",
    "JpegInfo",
    "KitResult",
    "LimitError",
    "Limits",
    "MAX_LEVELS",
    "NoImageError",
    "OptionError",
    "Options",
    "RateAnalysis",
    "RatePoint",
    "Remark",
    "Removal",
    "RunInfo",
    "SUFFIX",
    "Score",
    "Step",
    "Tree",
    "TreeDecoding",
    "TreeEncoding",
    "TreeEntry",
    "TreeFile",
    "TreeResult",
    "TreeRun",
    "TruncatedError",
    "UnsupportedError",
    "VARIANTS",
    "VerificationError",
    "Wavelet",
    "WaveletInfo",
    "analyze",
    "analyze_rates",
    "audit",
    "available_backends",
    "backend_name",
    "band_expansion_factors",
    "check_rates",
    "clear_leftovers",
    "decode",
    "decode_file",
    "decode_tree",
    "decoded_name",
    "draw_analysis",
    "draw_rates",
    "embedded_names",
    "encode",
    "encode_file",
    "encode_tree",
    "encoded_name",
    "estimate",
    "expansion_factor",
    "factor_filters",
    "forecast_decode",
    "forecast_encode",
    "forget",
    "forward",
    "info",
    "integer_dct",
    "inverse",
    "inverse_integer_dct",
    "mean_analysis",
    "mean_rates",
    "memory_needed",
    "mirror_folder",
    "open_plot",
    "open_tree",
    "precode",
    "protect",
    "repair",
    "repair_tree",
    "select_backend",
    "thumbnail",
    "thumbnail_file",
    "thumbnail_name",
    "transform_names",
    "unprecode",
    "usable_cores",
    "verify",
    "verify_tree",
    "walk",
    "wavelets",
    "write_kit",
]

# Pickles name their classes by the modules that 1.0.0 had them in.
for _former in "files.results", "inspecting", "limits", "options", "transforming":
    sys.modules[f"iwt.{_former}"] = sys.modules[__name__]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"iwt.{module}"), name)
        raise AttributeError(f"module 'iwt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
