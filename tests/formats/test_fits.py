import io

import numpy as np
import pytest
from astropy.io import fits

import iwt
from restoring import check_mutations, samples_of


def written(*units):
    out = io.BytesIO()
    fits.HDUList(list(units)).writeto(out)
    return out.getvalue()


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "i8", "f4", "f8"])
def test_images_around_a_table(dtype):
    cube = (np.arange(3 * 10 * 11).reshape(3, 10, 11) - 50).astype(dtype)
    table = fits.BinTableHDU.from_columns([fits.Column("a", "PJ()", array=[[1] * 999, [2]])])
    data = written(fits.PrimaryHDU(cube), table, fits.ImageHDU(cube[0]), fits.ImageHDU())
    first, second = samples_of(data + b"trailing", "fits")
    with fits.open(io.BytesIO(data), do_not_scale_image_data=True) as units:
        assert np.array_equal(first[..., 0], units[0].data)
        assert np.array_equal(second[0, ..., 0], units[2].data)


def test_refusals():
    with pytest.raises(iwt.UnsupportedError, match="no image"):
        samples_of(written(fits.PrimaryHDU()), "fits")
    data = written(fits.PrimaryHDU(np.zeros((9, 9))))
    for size in 100, 2900:
        with pytest.raises(iwt.TruncatedError):
            samples_of(data[:size], "fits")
    check_mutations(data, "fits", 560)
