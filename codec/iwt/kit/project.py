"""The project's own files, from a checkout or from the bundle that a wheel carries.

setup.py runs this file to make the bundle, so it imports nothing from iwt.
"""

import zipfile
from pathlib import Path

BUNDLE = "project.zip"
_PATTERNS = (
    "MANIFEST.in",
    "README.md",
    "pyproject.toml",
    "setup.py",
    "cli/iwt_cli/**/*.py",
    "codec/iwt/**/*.py",
    "codec/iwt/**/*.pyi",
    "codec/iwt/**/*.txt",
    "codec/iwt/py.typed",
    "codec/iwt/weights/*.bin",
    "codec/native/*/*.[ch]",
    "codec/restore.py",
    "codec/restorer/**/*.py",
    "docs/**/*.md",
    "docs/*.png",
)


def project_files() -> dict[str, bytes]:
    """The bytes of each file, by its path from the project's root."""
    bundle = Path(__file__).with_name(BUNDLE)
    if not bundle.exists():
        return _in_checkout(Path(__file__).resolve().parents[3])
    try:
        with zipfile.ZipFile(bundle) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except zipfile.BadZipFile as error:
        raise OSError(f"{bundle} is damaged") from error


def _in_checkout(root: Path) -> dict[str, bytes]:
    files = {}
    for pattern in _PATTERNS:
        paths = sorted(root.glob(pattern))
        if not paths:
            raise FileNotFoundError(f"{root} has no {pattern}")
        files.update({path.relative_to(root).as_posix(): path.read_bytes() for path in paths})
    return files


def write_bundle(root: Path, folder: Path) -> None:
    with zipfile.ZipFile(folder / BUNDLE, "w") as archive:
        for name, data in _in_checkout(root).items():
            # A bare ZipInfo has a fixed date, so that builds can be repeated to the byte.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
