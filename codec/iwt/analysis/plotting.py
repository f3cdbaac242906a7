"""Draws analyses with Matplotlib, which the extra `plot` installs."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from iwt.analysis.candidates import parse
from iwt.analysis.comparing import Analysis
from iwt.analysis.rates import RateAnalysis
from iwt.api.decision import Flags
from iwt.api.obstacles import before_other_file
from iwt.api.outputs import plan_output
from iwt.api.transforms import forward
from iwt.errors import OptionError
from iwt.storage.names import suffix_of
from iwt.storage.opening import Opened
from iwt.storage.paths import Path, text_of
from iwt.storage.sources import MemorySource
from iwt.storage.targets import Notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


@contextmanager
def open_plot(target: Path, *, overwrite: bool = False) -> Iterator["Figure"]:
    """An empty figure, which is saved whole if the block ends without an error.

    A target that cannot be written is refused at the start, before any long work.
    """
    kind = suffix_of(text_of(target)).removeprefix(".")
    if kind not in _FORMATS:
        raise OptionError(f"a plot's name must end in one of .{', .'.join(_FORMATS)}")
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise OptionError("plots need Matplotlib: pip install 'iwt[plot]'") from None
    output = plan_output(target, Opened(MemorySource(b"")), Flags(overwrite), before_other_file)
    with output.open(None, Notes()) as out:
        figure = Figure(layout="constrained")
        yield figure
        drawn = io.BytesIO()
        figure.savefig(drawn, format=kind, dpi=120)
        out.write(0, drawn.getvalue())


def draw_analysis(figure: "Figure", analysis: Analysis) -> None:
    """The scores, and beside them the subbands of the transform with the least bit rate."""
    figure.set_size_inches(12, max(6, 1.5 + len(analysis.scores) / 4))
    _draw_scores(figure.add_subplot(1, 1 if analysis.excerpt is None else 2, 1), analysis)
    if analysis.excerpt is not None:
        name = analysis.best("bit_rate")[0]
        _draw_mosaic(figure.add_subplot(1, 2, 2), analysis.excerpt, name, analysis.levels)


def draw_rates(figure: "Figure", analysis: RateAnalysis) -> None:
    """PSNR against rate, and beside it each curve less the first unrounded one, to part them."""
    figure.set_size_inches(12, 6)
    whole, relative = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    tables = {}
    for name, curve in analysis.curves.items():
        table = np.array(sorted((point.bpp, point.integer, point.linear) for point in curve)).T
        tables[name] = np.where(np.isfinite(table), table, np.nan)
    first = next(iter(tables))
    for number, (name, (bpp, integer, linear)) in enumerate(tables.items()):
        for axes, base in (whole, 0), (relative, tables[first][2]):
            label = name if axes is whole else None
            axes.plot(bpp, integer - base, "o-", color=f"C{number}", label=label)
            axes.plot(bpp, linear - base, "x--", color=f"C{number}")
    whole.set(title="Integer (solid) and unrounded (dashed)", ylabel="PSNR, dB")
    relative.set(title=f"Against unrounded {first}", ylabel="difference, dB")
    for axes in whole, relative:
        axes.set(xlabel="bits per pixel")
        axes.grid(alpha=0.3)
    whole.legend()


def _draw_scores(axes: "Axes", analysis: Analysis) -> None:
    # Dots, since bars would have to start at zero, where the differences vanish.
    names = list(analysis.scores)
    for measure, label, marker in (
        ("entropy", "weighted entropy", "s"),
        ("bit_rate", "bit rate with sp25", "o"),
    ):
        values = [getattr(score, measure) for score in analysis.scores.values()]
        axes.plot(values, names, marker, label=label)
        best = analysis.best(measure)
        ring = "best" if measure == "bit_rate" else None
        axes.plot([min(values)] * len(best), best, "ko", mfc="none", markersize=14, label=ring)
    axes.set(title="Transforms compared", xlabel="bits per sample", ylim=(len(names) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3, frameon=False)


def _draw_mosaic(axes: "Axes", plane: np.ndarray, name: str, levels: int) -> None:
    choice = parse(name)
    bands = forward(
        plane, choice.wavelet, levels, variant=choice.variant, expansion=choice.expansion or None
    )
    shades = np.abs(bands.mosaic(), dtype=np.float64)
    rows, columns = bands.coarse.shape
    coarse = bands.coarse.astype(np.float64)
    shades[:rows, :columns] = (coarse - coarse.min()) / max(np.ptp(coarse), 1)
    for level in bands.details:
        height, width = rows + len(level.lh), columns + level.hl.shape[1]
        for block in shades[:rows, columns:width], shades[rows:height, :width]:
            block[...] = np.sqrt(block / block.max(initial=1))
        axes.hlines(rows - 0.5, -0.5, width - 0.5, "tab:orange", linewidth=0.6)
        axes.vlines(columns - 0.5, -0.5, height - 0.5, "tab:orange", linewidth=0.6)
        rows, columns = height, width
    axes.imshow(shades, cmap="gray", vmin=0, vmax=1)
    axes.set(title=f"Subbands of {name}, middle of the first image", xticks=[], yticks=[])
