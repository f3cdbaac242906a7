"""The command checks a user's choices before it has any work, so that must not wait for NumPy."""

import subprocess
import sys

import pytest

HEAVY = ("numpy", "iwt._native", "iwt.api", "iwt.coders", "iwt.formats", "iwt.images.coding")


def heavy_modules_after(statement):
    script = f"import sys, iwt\n{statement}\nprint(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    return set(HEAVY).intersection(loaded)


@pytest.mark.parametrize(
    "statement",
    [
        "iwt.EFFORTS, iwt.CODERS, iwt.COLOURS, iwt.VARIANTS, iwt.EXPANSIONS, iwt.MAX_LEVELS",
        "for effort in iwt.EFFORTS: iwt.Options(effort=effort)",
        "iwt.Options(wavelet='spline-2-2', coder='spiht', colour='rct', levels=3)",
        "iwt.Options(wavelet='d4', variant='expansion', expansion='split')",
        "try: iwt.Options(wavelet='unknown')\nexcept iwt.OptionError: pass",
    ],
)
def test_checking_choices_loads_nothing_heavy(statement):
    assert not heavy_modules_after(statement)


def test_coding_does_load_them():
    assert {"numpy", "iwt.coders", "iwt.images.coding"} <= heavy_modules_after("iwt.encode([[1]])")
