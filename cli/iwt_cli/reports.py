"""What each command says of its results."""

import json
from collections.abc import Callable
from dataclasses import asdict

import iwt
from iwt_cli import console, text
from iwt_cli.jobs import Job
from iwt_cli.streams import source_label, target_label


def result_shower(
    line: Callable[[Job, "iwt.FileResult"], str], quiet: bool
) -> Callable[[Job, "iwt.FileResult"], None]:
    def show(job: Job, result: "iwt.FileResult") -> None:
        if not quiet:
            console.tell(line(job, result))
        for warning in result.warnings:
            console.complain(f"{source_label(job.source)}: warning: {warning}")

    return show


def encoded_line(job: Job, result: "iwt.FileResult") -> str:
    line = _written_line(job, result.info.source_size, result)
    if result.stored_because:
        line += f" ({result.stored_because})"
    return line if result.verified else f"{line}, not verified"


def decoded_line(job: Job, result: "iwt.FileResult") -> str:
    return _written_line(job, result.info.size, result)


def verified_line(job: Job, result: "iwt.FileResult") -> str:
    return f"{source_label(job.source)}: ok, {text.size(result.info.size)}, {_coding(result.info)}"


def _written_line(job: Job, size_read: int | None, result: "iwt.FileResult") -> str:
    assert job.target is not None and size_read is not None and result.target_size is not None
    names = f"{source_label(job.source)} -> {target_label(job.target)}"
    sizes = f"{text.size(size_read)} -> {text.size(result.target_size)}"
    return f"{names}: {sizes}, {_coding(result.info)}"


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
