"""What each command says of its results."""

import json
import os
from dataclasses import asdict
from typing import NamedTuple

import iwt
from iwt.batch.tasks import Job
from iwt.storage.streams import STANDARD, source_label, target_label
from iwt_cli.reporting import console, text
from iwt_cli.reporting.faults import Fault

_RESTORED = {"bytes": "identical to the original", "content": "the same content in other bytes"}
_FOUND = {"image": "image", "stream": "compressed stream", "guessed-array": "guessed array"}
_STAGES = ("colour", "weights", "wavelet", "variant", "expansion")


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
    sizes = encoding_sizes(result)
    line = f"{names(job)}: {sizes} ({text.saving(sizes.read, sizes.written or 0)})"
    if result.stored_because:
        line += f", stored without image coding ({result.stored_because})"
    if result.reused:
        return f"{line}, copied from an archive of the same content"
    return line if result.verified or result.already_done else f"{line}, not verified"


def decoded_line(job: Job, result: "iwt.FileResult") -> str:
    return f"{names(job)}: {decoding_sizes(result)}, {_decoded_as(result)}"


def _decoded_as(result: "iwt.FileResult") -> str:
    if result.damage:
        return "salvaged"
    converted = f"converted to {result.converted_to}" if result.converted_to else None
    if result.verified:
        return converted or _RESTORED.get(result.info.fidelity, "the same samples")
    return ", ".join(filter(None, (converted, "partial" if result.info.missing else "preview")))


def verified_line(job: Job, result: "iwt.FileResult") -> str:
    promise = text.keeping(result.info).partition(", stored")[0]
    return f"{source_label(job.source)}: ok, {text.size(result.info.size)}, {promise}"


def own_sizes(result: "iwt.FileResult") -> Sizes:
    return Sizes(result.info.size, None)


def protected_line(job: Job, result: "iwt.FileResult") -> str:
    return (
        f"{source_label(job.source)}: {text.size(result.info.size)}, {_parity(result.info)} parity"
    )


def repaired_line(job: Job, result: "iwt.FileResult") -> str:
    outcome = "repaired" if result.repaired else "ok"
    if job.options and job.options.get("is_lost"):
        outcome = "brought back from a copy"
    return f"{source_label(job.source)}: {outcome}, {text.size(result.info.size)}"


def _parity(info: "iwt.Info") -> str:
    return f"{info.parity:g}% ({text.size(info.parity_size)})" if info.parity else "no"


def housekeeping(result: "iwt.FileResult") -> str:
    done = ", already done" if result.already_done else ""
    return f"{done}, input removed" if result.removed else done


def planned_line(job: Job, expected: "iwt.Forecast") -> str:
    consequences = {
        "already done": expected.already_done,
        "output would be replaced": expected.overwrites,
        f"the existing output would be kept as {expected.set_aside}": expected.set_aside,
        "input would be removed": expected.removes,
    }
    said = ", ".join(filter(consequences.get, consequences))
    return f"{names(job)}: {said}" if said else names(job)


def names(job: Job) -> str:
    target = "" if job.target is None else f" -> {target_label(job.target)}"
    return source_label(job.source) + target


def _coding(info: "iwt.Info") -> str:
    bits = info.bits_per_sample
    return ("" if bits is None else f"{bits:.3f} bits/sample, ") + text.keeping(info)


def _cut_short(job: Job, info: "iwt.Info") -> Fault | None:
    cause = f"truncated: it has {info.size} of its {info.size + info.missing} bytes"
    return Fault(job.source, cause) if info.missing else None


def show_info(job: Job, info: "iwt.Info") -> Fault | None:
    rows = [("file", f"version {info.version}, {text.size(info.size)}, {_coding(info)}")]
    if info.missing:
        rows.append(
            ("missing", f"{text.size(info.missing)}: it is cut short; try decode --partial")
        )
    if info.parity:
        rows.append(("parity", _parity(info)))
    if info.source_size is not None:
        rows += [
            ("source", f"{info.source_format}, {text.size(info.source_size)}"),
            ("sha256", f"{info.source_sha256}"),
        ]
    if info.contents:
        found = (
            text.counted(count, _FOUND.get(kind, f"{kind} file")) for kind, count in info.contents
        )
        rows.append(("inside", ", ".join(found)))
    for image in info.images:
        shape = f"{image.width}x{image.height}, {text.counted(image.channels, 'channel')}"
        stages = ((key, getattr(image, key)) for key in _STAGES)
        method = ", ".join((image.coder, *(f"{key} {value}" for key, value in stages if value)))
        parts = f"{text.counted(image.levels, 'level')}, {text.counted(image.tiles, 'tile')}"
        rows += [
            ("image", f"{shape}, {image.dtype}, {text.counted(image.frames, 'frame')}"),
            ("coding", f"{method}, {parts}"),
        ]
    if jpeg := info.jpeg:
        shape = f"{jpeg.width}x{jpeg.height}, {text.counted(jpeg.channels, 'channel')}"
        rows += [
            ("jpeg", f"{shape}; {text.counted(jpeg.codestreams, 'codestream')} in all"),
            ("coding", f"coefficients, weights {jpeg.weights}"),
        ]
    console.report(f"{source_label(job.source)}:", *(f"  {key:8}{value}" for key, value in rows))
    return _cut_short(job, info)


def show_info_json(job: Job, info: "iwt.Info") -> Fault | None:
    fields = {"path": job.source, **asdict(info), "bits_per_sample": info.bits_per_sample}
    console.report(json.dumps(fields))
    return _cut_short(job, info)


def show_manifest_line(job: Job, info: "iwt.Info") -> Fault | None:
    if info.source_sha256 is None:
        return Fault(job.source, "it was made from an array, so it has no source file")
    try:
        name = iwt.decoded_name(job.source) if job.name is None else job.name
    except iwt.IwtError:
        return Fault(job.source, "its name does not end in .iwt, so its original has no name")
    if info.fidelity == "content":
        console.complain(
            f"{job.source}: warning: it restores the content but not the same bytes, so a restored "
            "copy will not have this hash"
        )
    print_checksum(info.source_sha256, name)
    return None


def print_checksum(sha256: str, name: str) -> None:
    """As sha256sum prints it, which marks a line with escapes by a backslash in front."""
    if name == STANDARD:
        name = os.path.join(os.curdir, name)
    escaped = name.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", "\\r")
    line = ("" if escaped == name else "\\") + f"{sha256}  {escaped}"
    if os.isatty(1):
        console.report(line)
    else:
        console.report_bytes(os.fsencode(f"{line}\n"))


def show_wavelets() -> None:
    rows = [["wavelet", "moments", "variants", "expansions", "description"]]
    for each in iwt.wavelets():
        lists = (each.name, *each.aliases), map(str, each.moments), each.variants, each.expansions
        rows.append([*(", ".join(words) or "-" for words in lists), each.description])
    console.report(*text.columns(rows))


def show_wavelets_json() -> None:
    console.report(*(json.dumps(each._asdict()) for each in iwt.wavelets()))
