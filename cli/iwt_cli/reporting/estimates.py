"""What `encode --estimate` prints."""

import json
from dataclasses import asdict

import iwt
from iwt_cli.reporting import console, text


def show_estimate(estimate: "iwt.Estimate") -> None:
    rows = [["files", "size", "archived", "saved", "time", "kind"]]
    for kind, each in (*estimate.kinds.items(), ("in all", estimate)):
        sizes = text.size(each.size), text.size(each.estimated_size)
        saved = text.saving(each.size, each.estimated_size).removesuffix(" saved")
        rows.append([str(each.files), *sizes, saved, text.duration(each.estimated_seconds), kind])
    sample = f"{text.counted(estimate.sampled_files, 'file')} ({text.size(estimate.sampled_size)})"
    console.report(
        *text.columns(rows, str.rjust),
        f"This is an estimate from a sample of {sample}. Nothing was written.",
    )


def show_estimate_json(estimate: "iwt.Estimate") -> None:
    fields = asdict(estimate)
    fields["failures"] = [{"path": each.path, "error": each.text} for each in estimate.failures]
    for kind in fields["kinds"].values():
        del kind["kinds"], kind["failures"]
    console.report(json.dumps(fields))
