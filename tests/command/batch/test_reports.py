"""`--report` and `--summary`."""

import json
import os
import signal
from datetime import UTC, datetime
from pathlib import Path

import pytest

import iwt
from running import SILENT, files_in, json_lines, run, start, tiny_images, wait_until


@pytest.fixture(autouse=True)
def images(here):
    return tiny_images("src", 3)


def archive(*more):
    return run("encode", "-a", "-j1", "--effort=fast", "src", "-o", "arc", *more)


def verify(*more):
    return run("verify", "-r", "-j1", "arc", *more)


def report(path="report.json"):
    return json.loads(Path(path).read_text())


def change_the_source():
    Path("src/00000.pgm").write_bytes(b"P5 1 1 255\n\1")
    Path("src/notes.txt").write_text("notes")
    os.remove("src/00001.pgm")


def size_of_archives():
    return sum(path.stat().st_size for path in Path("arc").glob("*.iwt"))


def test_a_report_tells_an_auditor_what_was_run_and_found():
    archive()
    before = datetime.now(UTC).replace(microsecond=0)
    assert verify("-q", "--report", "report.json") == SILENT
    found = report()
    started, finished = (datetime.fromisoformat(found.pop(k)) for k in ("started", "finished"))
    assert before <= started <= finished <= datetime.now(UTC)
    assert 0 <= found.pop("seconds") <= (finished - started).total_seconds() + 1
    assert {name: n for name, n in found.pop("counts").items() if n} == {"done": 3}
    assert found == {
        "version": iwt.__version__,
        "command": "verify",
        "arguments": ["verify", "-r", "-j1", "arc", "-q", "--report", "report.json"],
        "directory": os.getcwd(),
        "dry_run": False,
        "status": "ok",
        "completeness_checked": True,
        "size": size_of_archives(),
        "output_size": None,
        "failures": [],
        "warnings": [],
    }


def test_a_report_counts_the_changes_and_replaces_the_one_before(images):
    def changes():
        return [report()["counts"][name] for name in ("new", "changed", "unchanged", "gone")]

    archive("--report=report.json")
    assert changes() == [3, 0, 0, 0]
    sizes = sum(map(len, images.values())), size_of_archives()
    assert (report()["size"], report()["output_size"]) == sizes
    change_the_source()
    archive("--report=report.json")
    assert changes() == [1, 1, 1, 1]
    (warning,) = report()["warnings"]
    assert warning["path"] == "src/00000.pgm" and "00000.~1~.pgm.iwt" in warning["warning"]


def test_a_report_names_each_failure():
    odd = 'odd",\n\udcff'
    Path("src", odd).write_text("odd")
    archive()
    os.remove(f"arc/{odd}.iwt")
    os.truncate("arc/00001.pgm.iwt", 30)
    with open("arc/00002.pgm.iwt", "ab") as file:
        file.write(b"x")
    assert verify("--report=report.json").status == 1
    found = report()
    assert (found["status"], found["counts"]["done"], found["counts"]["failed"]) == ("failed", 1, 3)
    failures = {each["path"]: each for each in found["failures"]}
    assert "missing" in failures[f"arc/{odd}.iwt"]["error"]
    assert failures["arc/00001.pgm.iwt"]["error"].startswith("truncated: ")
    assert [failures[f"arc/0000{n}.pgm.iwt"]["repairable"] for n in (1, 2)] == [False, True]


def test_a_report_says_what_was_not_checked():
    archive()
    verify("--part=1/2", "--report=report.json")
    assert report()["counts"]["done"] + report()["counts"]["other_parts"] == 3
    verify("--dry-run", "--report=report.json")
    assert report()["dry_run"]
    os.remove("arc/.iwt-catalogue")
    verify("--report=report.json")
    assert (report()["status"], report()["completeness_checked"]) == ("ok", False)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_run_that_is_stopped_leaves_no_report_of_success(stop):
    archive("--report=report.json")
    assert report()["status"] == "ok"
    os.mkfifo("pipe")  # nobody writes to it, so the run cannot end
    with start("verify", "pipe", "--report=report.json") as process:
        try:
            wait_until(lambda: report()["command"] == "verify")
            process.send_signal(stop)
            assert process.wait(60) != 0
        finally:
            process.kill()
    assert (report()["status"], report()["finished"]) == ("unfinished", None)


def test_a_report_inside_the_source_is_neither_archived_nor_removed():
    for _ in range(2):
        assert archive("-q", "--rm", "--report=src/report.json") == SILENT
        assert os.listdir("src") == ["report.json"] and report("src/report.json")["status"] == "ok"
    assert run("ls", "arc").out == b"00000.pgm\n00001.pgm\n00002.pgm\n"


def test_a_report_inside_the_archive_fails_no_audit():
    archive()
    for _ in range(2):
        assert verify("-q", "--report=arc/report.json") == SILENT
    assert verify("-q") == SILENT


@pytest.mark.parametrize(
    "path",
    ["src/00000.pgm", "src/notes.txt", "data.json", "list", "link", "arc/00000.pgm.iwt", "new.iwt"]
    + ["arc/.iwt-catalogue"],
)
def test_a_report_overwrites_nothing_of_value(path):
    archive()
    Path("src/notes.txt").write_text("the only copy")
    Path("data.json").write_text('{"version": "1"}')
    Path("list").touch()
    os.symlink("src/notes.txt", "link")
    before = files_in(".")
    refusal = f"iwt: --report will not write over {path}; give it a file of its own\n"
    assert archive("--files-from=list", "--report", path) == (2, b"", refusal)
    assert files_in(".") == before


def test_a_report_may_fill_an_empty_file():
    Path("report.json").touch()
    assert archive("-q", "--report=report.json") == SILENT
    assert report()["status"] == "ok"


@pytest.mark.parametrize("path", ["nowhere/report.json", "src", ""])
def test_a_report_that_cannot_be_written_stops_the_run_before_it_starts(path):
    status, _, err = archive("--report", path)
    assert status != 0 and len(err.splitlines()) == 1 and not os.path.exists("arc")


def test_a_report_has_standard_output_to_itself():
    assert json.loads(archive("--report=-").out)["counts"]["done"] == 3
    for flags in ["--json"], ["-o", "-"]:
        status, out, err = run("encode", "src/00000.pgm", "--report=-", *flags)
        assert (status, out) == (2, b"") and "needs standard output" in err


def test_summary_is_the_last_line_of_an_ordinary_run():
    ordinary = archive().err.splitlines()
    assert len(ordinary) == 4
    os.rename("arc", "first")
    assert archive("--summary") == (0, b"", f"{ordinary[-1]}\n")
    saved = 1 - size_of_archives() / sum(map(len, files_in("src").values()))
    assert f"{saved:.0%} saved; 3 new, 0 changed, 0 unchanged" in ordinary[-1]


def test_summary_keeps_warnings_and_failures():
    archive()
    change_the_source()
    warning, summary = archive("--summary").err.splitlines()
    assert warning.startswith("iwt: src/00000.pgm: warning: it has changed")
    assert "; 1 new, 1 changed, 1 unchanged, 1 gone;" in summary
    os.remove("arc/00002.pgm.iwt")
    status, _, err = verify("--summary")
    failure, advice, summary = err.splitlines()
    assert "iwt repair -r --from" in advice and "iwt forget" in advice
    assert status == 1 and failure.startswith("iwt: arc/00002.pgm.iwt: it is missing")
    assert summary.endswith("0 skipped, 1 failed")


@pytest.mark.parametrize("flags", [[], ["-q"], ["--dry-run"]])
def test_even_one_file_gets_a_summary(flags):
    status, out, err = run("encode", "src/00000.pgm", "--summary", *flags)
    assert (status, out, len(err.splitlines())) == (0, b"", 1) and err.startswith("1 file ")


def test_a_summary_and_a_report_add_no_json_line():
    status, out, _ = archive("--json", "--summary", "--report=report.json")
    assert (status, [line["status"] for line in json_lines(out)]) == (0, ["ok"] * 3)


def test_a_summary_says_if_completeness_was_not_checked():
    archive()
    assert "Completeness" not in verify("--summary").err
    os.remove("arc/.iwt-catalogue")
    assert verify("--summary").err.startswith("Completeness was not checked")


def test_only_repair_says_that_it_repaired():
    archive("--parity=50")
    data = bytearray(Path("arc/00000.pgm.iwt").read_bytes())
    data[40] ^= 1
    Path("arc/00000.pgm.iwt").write_bytes(data)
    summary = run("decode", "-a", "-j1", "--summary", "arc", "-o", "back").err.splitlines()[-1]
    assert "1 read with the help of parity" in summary and "repaired" not in summary
    assert "1 repaired" in run("repair", "-r", "-j1", "--summary", "arc").err
