"""Directories that go into one archive are merged with a warning, or kept apart by --relative."""

import os

import pytest

from running import SILENT
from trees.collecting import contents, failures, iwt_, listing, ok, restored, snapshot, write

pytestmark = pytest.mark.usefixtures("years")


@pytest.fixture
def years(here):
    write(".", {"2023/a": "1", "2023/sub/b": "2", "2024/c": "3"})


@pytest.mark.parametrize("flags", ["--rm", "--rm --dry-run", ""])
def test_a_merge_is_warned_of(flags):
    [warning] = ok(f"encode -qa {flags} 2023 2024 -o arc").splitlines()
    assert all(word in warning for word in ("2023", "2024", "merged", "--relative"))


def test_a_merge_records_its_sources():
    both = contents("2023") | contents("2024")
    ok("encode -a --rm 2023 2024 -o arc")
    [run] = listing("arc --runs")
    assert run["sources"] == [os.path.realpath("2023"), os.path.realpath("2024")]
    assert contents(restored("arc --as-of 1")) == both


def test_a_name_that_both_have_costs_neither_file():
    write(".", {"2024/a": "other"})
    assert "2024/a" in failures("encode -a --rm 2023 2024 -o arc")
    assert contents("2024") == {"a": b"other"}
    assert failures("decode -a arc -o back") and contents("back")["a"] == b"1"


@pytest.mark.parametrize("paths", ["2023 2024", "./2023/ 2024/"])
def test_relative_keeps_the_names(paths):
    before = snapshot("2023"), snapshot("2024")
    assert iwt_(f"encode -qa --rm --relative {paths} -o arc") == SILENT
    assert sorted(os.listdir(restored("arc"))) == ["2023", "2024"]
    assert (snapshot("back/2023"), snapshot("back/2024")) == before


def test_relative_keeps_a_whole_path():
    ok("encode -a --relative 2023/sub -o arc")
    assert contents(restored("arc")) == {"2023": None, "2023/sub": None, "2023/sub/b": b"2"}


def test_relative_runs_on_one_directory_leave_the_other_alone():
    ok("encode -a --relative 2023 2024 -o arc")
    os.unlink("2023/a")
    os.unlink("2024/c")
    ok("encode -a --relative 2023 -o arc")
    assert contents(f"{restored('arc --as-of last')}/2023") == contents("2023")
    assert contents("back/2024") == {"c": b"3"}


def test_relative_never_leads_out_of_the_archive(monkeypatch):
    monkeypatch.chdir("2024")
    before = contents("../2023")
    ok("encode -a --relative ../2023 -o arc")
    assert sorted(os.listdir()) == ["arc", "c"]
    assert contents(f"{restored('arc')}/2023") == before
