"""The imports keep to docs/architecture.md."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import iwt

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
PACKAGES = "codec/iwt", "cli/iwt_cli"


def order_of(package):
    rows = PAGE.partition(f"| In `{package}` |")[2].partition("\n\n")[0].splitlines()[2:]
    return [name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])]


def imports_of(folder, package=None):
    """From each module to the modules of its package that it imports, even in a function."""
    package = package or folder.name
    files = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): path
        for path in (*folder.rglob("*.py"), *folder.rglob("*.pyi"))
    }
    files = {name.removesuffix(".__init__"): path for name, path in files.items()}
    found = {}
    for module, path in files.items():
        names = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    names.add(inner if inner in files else node.module)
        found[module] = {name for name in names if name.partition(".")[0] == package}
    return found


LIBRARY = imports_of(ROOT / "codec/iwt")


def folder_of(module):
    return module.split(".")[1] if "." in module else "__init__"


def reached_from(package):
    waiting = [module for module in LIBRARY if f"{module}.".startswith(f"{package}.")]
    assert waiting
    for module in waiting:
        waiting += LIBRARY[module].difference(waiting)
    return waiting


@pytest.mark.parametrize("package", PACKAGES)
def test_the_table_names_every_folder_once(package):
    assert sorted(order_of(package)) == sorted(set(map(folder_of, imports_of(ROOT / package))))


@pytest.mark.parametrize("package", PACKAGES)
def test_folders_import_only_downward(package):
    order = order_of(package)
    upward = [
        (module, imported)
        for module, imports in imports_of(ROOT / package).items()
        for imported in imports
        if order.index(folder_of(imported)) < order.index(folder_of(module))
    ]
    assert not upward


@pytest.mark.parametrize("package", PACKAGES)
def test_no_imports_go_round_in_a_circle(package):
    imports = imports_of(ROOT / package)
    assert set(TopologicalSorter(imports).static_order()) == set(imports)


@pytest.mark.parametrize("folder", [*PACKAGES, "tests"])
def test_few_modules_lie_loose(folder):
    assert 0 < len(list((ROOT / folder).glob("*.py*"))) <= 6


@pytest.mark.parametrize(
    ("package", "stranger"),
    [
        ("iwt.images", "iwt.formats"),
        ("iwt.coders", "iwt.formats"),
        ("iwt.transforms", "iwt.formats"),
        ("iwt.container", "iwt.coders"),
        ("iwt.container", "iwt.formats"),
        ("iwt.coders.graphics", "iwt.coders.mixture"),
        ("iwt.coders.mixture", "iwt.coders.graphics"),
    ],
)
def test_what_the_order_allows_but_the_design_does_not(package, stranger):
    assert not [module for module in reached_from(package) if module.startswith(stranger)]


SYSTEM_MODULES = {"fcntl", "glob", "os", "pathlib", "shutil", "sqlite3", "stat", "tempfile"}
ALLOWED = {
    "iwt.basics.backend": {"os.environ"},
    "iwt.basics.thread_pool": {"os.cpu_count", "os.sched_getaffinity"},
    "iwt.batch.executors.workers": {"os._exit"},
}
NOT_ABOUT_USERS_FILES = (
    "iwt.basics.signals",
    "iwt.basics.system_memory",
    "iwt.coders.weights",
    "iwt.kit.project",
)
STORAGE_OUTSIDE_THE_STORE = "names", "paths", "scratch", "spool", "streams"
"""Paths as text, temporary space, and pipes."""


def system_calls_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in SYSTEM_MODULES:
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names if each.name in SYSTEM_MODULES - {"os"})
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "os":
            yield f"os.{node.attr}"
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "open":
            yield "open"


def test_only_the_store_calls_the_system_about_files():
    exempt = "iwt.storage.posix", *NOT_ABOUT_USERS_FILES
    exempt += tuple(f"iwt.storage.{name}" for name in STORAGE_OUTSIDE_THE_STORE)
    found = {}
    for path in (ROOT / "codec/iwt").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT / "codec").with_suffix("").parts)
        if calls := set(system_calls_of(path)) - ALLOWED.get(module, set()):
            found[module] = calls
    assert "os.fsync" in found["iwt.storage.posix.descriptors"]
    assert {name: calls for name, calls in found.items() if not name.startswith(exempt)} == {}


@pytest.mark.parametrize(
    ("package", "users"),
    [
        ("iwt.storage.posix", {"iwt.storage.stores", "iwt.storage.scratch"}),
        ("iwt.legacy", {"iwt.restoring.restore", "iwt.restoring.checks"}),
    ],
)
def test_what_lies_behind_one_interface(package, users):
    outside = {name: imports for name, imports in LIBRARY.items() if not name.startswith(package)}
    assert {
        n for n, imports in outside.items() if any(i.startswith(package) for i in imports)
    } == users


def test_coding_an_array_loads_no_library_for_files():
    script = (
        "import sys, iwt; iwt.decode(iwt.encode([[1, 2], [3, 4]]));"
        "print(*{'PIL', 'tifffile', 'imagecodecs', 'pydicom', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []


def test_restoring_an_uncompressed_file_loads_no_parser_or_bit_stream(tmp_path):
    (original := tmp_path / "a.pgm").write_bytes(b"P5 64 64 255 " + bytes(4096))
    assert iwt.encode_file(original, remove_source=True).info.images
    script = (
        "import sys, iwt; iwt.decode_file(sys.argv[1]);"
        "print(*{'iwt.formats.registry', 'iwt.bitstreams.schemes'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, f"{original}.iwt"]).split() == []
    assert original.exists()


def test_the_path_of_an_image_names_files_that_exist():
    names = re.findall(r"`([\w/]+(?:\.py|/))`", PAGE.partition("## Adding a file format")[0])
    folders = ROOT, ROOT / "codec/iwt", ROOT / "cli/iwt_cli"
    assert names
    assert not [name for name in names if not any((folder / name).exists() for folder in folders)]


def test_links_between_pages_lead_somewhere():
    for page in ROOT / "README.md", *(ROOT / "docs").rglob("*.md"):
        prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.S)
        for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", prose):
            linked = page.parent / name if name else page
            assert linked.exists(), (page, name)
            if anchor:
                titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
                slugs = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert anchor in slugs, (page, name, anchor)
