"""What each command says of its results."""

import json
from dataclasses import asdict
from typing import NamedTuple

import iwt
from iwt_cli import console, text
from iwt_cli.jobs import Job
from iwt_cli.streams import source_label, target_label


class Sizes(NamedTuple):
    read: int
    written: int | None

    def plus(self, other: "Sizes") -> "Sizes":
        written = None if other.written is None else (self.written or 0) + other.written
        return Sizes(self.read + other.read, written)

    def __str__(self) -> str:
        return " -> ".join(text.size(size) for size in self if size is not None)


def encoding_sizes(result: "iwt.FileResult") -> Sizes:
    assert result.info.source_size is not None
    return Sizes(result.info.source_size, result.target_size)


def decoding_sizes(result: "iwt.FileResult") -> Sizes:
    return Sizes(result.info.size, result.target_size)


def encoded_line(job: Job, result: "iwt.FileResult") -> str:
    line = f"{_names(job)}: {encoding_sizes(result)}, {_coding(result.info)}"
    if result.stored_because:
        line += f" ({result.stored_because})"
    return line if result.verified else f"{line}, not verified"


def decoded_line(job: Job, result: "iwt.FileResult") -> str:
    outcome = f"converted to {result.converted_to}" if result.converted_to else _coding(result.info)
    return f"{_names(job)}: {decoding_sizes(result)}, {outcome}"


def verified_line(job: Job, result: "iwt.FileResult") -> str:
    return f"{source_label(job.source)}: ok, {text.size(result.info.size)}, {_coding(result.info)}"


def _names(job: Job) -> str:
    assert job.target is not None
    return f"{source_label(job.source)} -> {target_label(job.target)}"


def _coding(info: "iwt.Info") -> str:
    bits = info.bits_per_sample
    return ("" if bits is None else f"{bits:.3f} bits/sample, ") + text.keeping(info)


def show_info(job: Job, info: "iwt.Info") -> None:
    rows = [("file", f"version {info.version}, {text.size(info.size)}, {_coding(info)}")]
    if info.source_size is not None:
        rows += [
            ("source", f"{info.source_format}, {text.size(info.source_size)}"),
            ("sha256", f"{info.source_sha256}"),
        ]
    for image in info.images:
        shape = f"{image.width}x{image.height}, {text.counted(image.channels, 'channel')}"
        method = f"{image.coder}, colour {image.colour}, wavelet {image.wavelet}"
        parts = f"{text.counted(image.levels, 'level')}, {text.counted(image.tiles, 'tile')}"
        rows += [
            ("image", f"{shape}, {image.dtype}, {text.counted(image.frames, 'frame')}"),
            ("coding", f"{method}, {parts}"),
        ]
    console.report(f"{source_label(job.source)}:", *(f"  {key:8}{value}" for key, value in rows))


def show_info_json(job: Job, info: "iwt.Info") -> None:
    fields = {"path": job.source, **asdict(info), "bits_per_sample": info.bits_per_sample}
    console.report(json.dumps(fields))


def show_wavelets() -> None:
    rows = [(", ".join((w.name, *w.aliases)), w.description) for w in iwt.wavelets()]
    width = max(len(names) for names, _ in rows)
    console.report(*(f"{names:{width}}  {description}" for names, description in rows))
