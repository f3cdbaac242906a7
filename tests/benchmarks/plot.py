"""Draws size against time from what `compare.py --json` saved: plot.py RESULTS.json PICTURE.png"""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

NAMES = {
    "jpeg2000": "JPEG 2000",
    "htj2k": "HTJ2K",
    "jpegls": "JPEG-LS",
    "webp": "WebP",
    **{f"jpegxl-{effort}": f"JXL {effort}" for effort in (1, 2, 3, 7, 9)},
}
BELOW = {"htj2k", "jpegxl-3", "jpegxl-9", "iwt-fast", "iwt-normal"}


def totals(files):
    """For each codec, bits, encoding time and decoding time, all for one sample."""
    samples = sum(file["samples"] for file in files)
    for name in files[0]["codecs"]:
        costs = [file["codecs"][name] for file in files]
        size, encode, decode = (
            sum(cost[field] for cost in costs) / samples
            for field in ("size_bytes", "encode_ns", "decode_ns")
        )
        yield name, 8 * size, encode, decode


def main(results, picture):
    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for name, bits, *times in totals(json.loads(Path(results).read_text())["files"]):
        colour = "#c8421f" if name.startswith("iwt") else "#4a5560"
        label, offset = NAMES.get(name, name.replace("-", " ")), (0, -13 if name in BELOW else 6)
        for panel, time in zip(panels, times, strict=True):
            panel.plot(time, bits, "o", color=colour)
            panel.annotate(
                label,
                (time, bits),
                offset,
                textcoords="offset points",
                ha="center",
                color=colour,
                size=9,
            )
    for panel, work in zip(panels, ("Encoding", "Decoding"), strict=True):
        panel.set(xscale="log", xlabel=f"{work}, nanoseconds a sample")
        panel.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        panel.margins(0.1)
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("Bits a sample")
    figure.savefig(picture, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
