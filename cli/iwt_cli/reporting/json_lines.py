"""The line that `--json` prints for a file. Every line has every field."""

import json
from dataclasses import asdict, dataclass

import iwt
from iwt.batch.tasks import Job, Remark, Unchanged
from iwt_cli.reporting.faults import Fault
from iwt_cli.reporting.lines import Sizes


@dataclass(frozen=True)
class _Line:
    path: str
    status: str
    output: str | None = None
    size: int | None = None
    output_size: int | None = None
    source_format: str | None = None
    source_sha256: str | None = None
    samples_sha256: tuple[str, ...] = ()
    fidelity: str | None = None
    stored: bool | None = None
    verified: bool | None = None
    converted_to: str | None = None
    already_done: bool | None = None
    removed: bool | None = None
    damage: tuple[str, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    set_aside: str | None = None
    parity: float | None = None
    repaired: bool | None = None
    repairable: bool | None = None


def of_result(job: Job, result: "iwt.FileResult", sizes: Sizes) -> str:
    info = result.info
    is_partial = info.missing > 0 and not result.verified
    line = _Line(
        job.source,
        "salvaged" if result.damage else "partial" if is_partial else "ok",
        output=job.target,
        size=sizes.read,
        output_size=sizes.written,
        source_format=info.source_format,
        source_sha256=info.source_sha256,
        samples_sha256=tuple(image.sha256 for image in info.images),
        fidelity=None if result.converted_to or result.damage or is_partial else info.fidelity,
        stored=info.stored,
        verified=result.verified,
        converted_to=result.converted_to,
        already_done=result.already_done,
        removed=result.removed,
        damage=result.damage,
        reason=result.stored_because,
        warnings=result.warnings,
        set_aside=result.set_aside,
        parity=info.parity,
        repaired=result.repaired,
    )
    return json.dumps(asdict(line))


def of_unchanged(job: Job, result: Unchanged) -> str:
    line = _Line(
        job.source,
        "ok",
        output=job.target,
        size=result.size,
        output_size=result.archive_size,
        source_sha256=result.sha256,
        verified=False,
        already_done=True,
        removed=False,
    )
    return json.dumps(asdict(line))


def of_planned(job: Job, expected: "iwt.Forecast") -> str:
    line = _Line(
        job.source,
        "planned",
        output=job.target,
        size=job.size,
        already_done=expected.already_done or None,
        removed=expected.removes or None,
        warnings=expected.warnings,
        set_aside=expected.set_aside,
    )
    return json.dumps(asdict(line))


def of_forgotten(job: Job, archive: str | None, removed: bool, is_planned: bool) -> str:
    line = _Line(job.source, "planned" if is_planned else "ok", output=archive, removed=removed)
    return json.dumps(asdict(line))


def of_skip(remark: Remark) -> str:
    return json.dumps(asdict(_Line(remark.path, "skipped", reason=remark.text)))


def of_fault(fault: Fault) -> str:
    error = f"{fault.culprit}: {fault.cause}" if fault.culprit else fault.cause
    line = _Line(
        fault.source, "failed", damage=fault.damage, repairable=fault.repairable, error=error
    )
    return json.dumps(asdict(line))
