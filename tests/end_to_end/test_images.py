"""Images in every format give one result, and bad ones are refused."""
import gzip
import os
from pathlib import Path

import numpy as np
import pytest
from images import fits_hdu, png
from plane_waves import Oracle, gauss, information, placed
from program import cfi_error, contents, error, grid, point, subray, write

PIXELS = np.array([[0, 1, 2, 0], [3, 5, 1, 0], [0, 2, 0, 4]])
UPWARDS, ONES = PIXELS[::-1], np.ones_like(PIXELS)
SETTINGS = ["size=0.9", "angle=0.3", "estimate=size,angle,x0", "measure=zernike"]
FILES = {
    "float.fits": fits_hdu(UPWARDS.astype("f4")),
    "scaled.fits": fits_hdu((2 * UPWARDS - 20).astype("i2"), BSCALE=0.5, BZERO=10),
    "extension.fit": fits_hdu() + fits_hdu(UPWARDS[None, None].astype("f8"), extension=True),
    "unpadded.fits": fits_hdu(UPWARDS.astype("u1"))[:2880 + 12],
    "packed[1].fits.gz": gzip.compress(fits_hdu(UPWARDS.astype("i4"))),
    "grey.png": png(50 * PIXELS),
    "deep.PNG": png(1001 * PIXELS, 16),
    "colour.png": png(np.dstack([PIXELS, 2 * PIXELS, 0 * PIXELS])),
    "alpha.png": png(np.dstack([ONES, ONES, ONES, 7 * PIXELS])),
    "saved.csv": "Bild 1\r\n0;0,5;1;0\r\n1,5;2,5;0,5;0\r\n0;1;0;2\r\n".encode("utf-16"),
}


def image(content, *more, name="image", code=0):
    Path(name).write_bytes(content)
    if code:
        return subray("point", "image", f"file={name}", *SETTINGS, *more, code=code).stderr
    return point("image", f"file={name}", *SETTINGS, *more)


def check(got, brightness=lambda x, y: 1, pixels=PIXELS):
    nodes, weights = gauss(8)
    rows, columns = np.nonzero(pixels)
    unit = (((columns + 1j * (0.5 - rows) - 2)[:, None] + np.add.outer(nodes, 1j * nodes).ravel()) / 4).ravel()
    z, flows = placed(unit, 0.9, angle=0.3)
    light = np.outer(pixels[rows, columns], np.outer(weights, weights)).ravel() * brightness(unit.real, unit.imag)
    oracle = Oracle(z, light, [flows[name] for name in ("size", "angle", "x0")], top=16)
    assert error(got["qfi"], oracle.qfi()) < 1e-9
    assert cfi_error(got["cfi"][0], information(oracle.light()), got["qfi"]) < 1e-9


def test_every_format_gives_the_same_upright_image():
    first, *others = [image(content, name=name) for name, content in FILES.items()]
    check(first)
    for name, other in zip(list(FILES)[1:], others):
        assert error(other["qfi"], first["qfi"]) < 1e-12 and error(other["cfi"][0], first["cfi"][0]) < 1e-12, name


def test_brightness_on_an_image():
    check(image(FILES["grey.png"], "brightness=exp(2*x)*(1+y^2)"), lambda x, y: np.exp(2 * x) * (1 + y**2))


@pytest.mark.parametrize("side", [1, 150])
def test_a_square_as_image_and_as_polygon(side):
    got = image(png(np.ones((side, side))), "eccentricity=0.5", "y0=0.1")
    want = point("polygon", "vertices=[[-0.5,-0.5],[0.5,-0.5],[0.5,0.5],[-0.5,0.5]]", "eccentricity=0.5", "y0=0.1",
                 *SETTINGS)
    assert error(got["qfi"], want["qfi"]) < 1e-9 and cfi_error(got["cfi"][0], want["cfi"][0], want["qfi"]) < 1e-9


@pytest.mark.parametrize("content, cause", [
    (fits_hdu(np.where(UPWARDS, UPWARDS, np.nan)), "row 1 from the top, column 1 is NaN"),
    (fits_hdu(np.where(UPWARDS, UPWARDS, 99).astype("i2"), BLANK=99), "is NaN"),
    (b"-1,1,2,0\n3,5,1,nan\n0,2,-1e-3,4", "is negative (-1); set clip = true")])
def test_clipping(content, cause):
    assert cause in image(content, code=2)
    check(image(content, "clip=true"))


@pytest.mark.parametrize("content, cause", [
    (b"0,0\n0,0", "all pixels are zero"), (b"1,inf", "infinite"), (b"1," * 4097, "limit of 4096 x 4096"),
    (fits_hdu(np.ones((2, 3, 4))), "cube of 4 x 3 x 2"), (fits_hdu(),
                                                          "no HDU"), (FILES["float.fits"][:2900], "cut short"),
    (FILES["float.fits"][:100], "damaged"), (FILES["grey.png"][:-30], "damaged"), (png(np.ones((1, 5000))), "limit"),
    (b"\xff\xd8\xff\xe0JFIF", "save it as FITS")], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_images(content, cause):
    assert cause in image(content, "clip=true", code=2)


def test_only_rank_0_needs_the_files_and_a_changed_one_is_noticed():
    os.makedirs("head/data")
    os.mkdir("empty")
    Path("head/data/star.png").write_bytes(FILES["grey.png"])
    write("head/s.toml", grid('shape = "image"', "file = 'data\\star.png'", "size = [0.1, 0.2, 0.3, 0.4]"))
    subray("run", "head/s.toml")
    worker = [":", "-n", "2", "-wdir", "empty", subray("--version").args[0], "run", "head/s.toml"]
    subray("run", "head/s.toml", "-o", "ranks.h5", *worker, ranks=1)
    assert contents("ranks.h5") == contents("s.h5")
    Path("head/data/star.png").write_bytes(FILES["deep.PNG"])
    assert "other input files" in subray("run", "head/s.toml", code=2).stderr
