"""FITS, TIFF, PNG and .npy, as other programs write them."""
import bz2

import numpy as np
import pytest
from astropy.io import fits
from images import png, tiff
from matplotlib import colormaps
from pictures import PICTURE, assert_reads, refusal, text, written
from PIL import Image

BYTES, FLOATS = PICTURE.astype("u1"), PICTURE.astype("f4")
TALL, WIDE = np.repeat(PICTURE, 2, 0), np.repeat(PICTURE, 2, 1)


def fits_file(pixels=FLOATS, **cards):
    return written(fits.PrimaryHDU(pixels[..., ::-1, :], fits.Header(cards)).writeto)


def extensions(*hdus):
    return written(fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto)


def pillow(pixels, kind="TIFF", palette=None, **options):
    image = Image.fromarray(pixels)
    if palette is not None:
        image.putpalette(np.ravel(palette).tolist())
    return written(image.save, kind, **options)


@pytest.mark.parametrize("cards, pixels", [
    ({"CDELT1": -1e-3, "CDELT2": 1e-3}, PICTURE), ({"CDELT1": -2.77778e-4, "CDELT2": 5.55556e-4}, TALL),
    ({"CDELT1": 2, "CDELT2": 3}, np.kron(PICTURE, np.ones((3, 2)))),
    ({"CD1_1": -0.6, "CD2_1": 0.8, "CD1_2": 0.8, "CD2_2": 0.6, "CDELT1": 1, "CDELT2": 7}, PICTURE),
    ({"CD2_1": 2, "CD1_2": 1}, WIDE), ({"PC1_1": 0.6, "PC2_1": 0.8, "PC1_2": -1.6, "PC2_2": 1.2}, TALL),
    ({"CDELT1": 1, "CDELT2": 2, "PC1_1": 0, "PC2_1": 1, "PC1_2": -1, "PC2_2": 0}, WIDE),
    ({"CDELT1": 1, "CDELT2": 60, "CUNIT1": "deg", "CUNIT2": "arcmin"}, PICTURE), ({"XPIXSZ": 9, "YPIXSZ": 4.5}, WIDE),
    ({"ROWORDER": "BOTTOM-UP"}, PICTURE), ({"ROWORDER": "TOP-DOWN"}, PICTURE[::-1])], ids=range(11))
def test_fits_geometry(cards, pixels):
    assert_reads(fits_file(**cards), pixels)


@pytest.mark.parametrize("cards, cause, words", [
    ({"CDELT1": 1, "CDELT2": 2**0.5}, "1.41421 times as high", "aspect=1"),
    ({"CD1_1": 1, "CD1_2": 0.6, "CD2_2": 0.8}, "53.1301 degrees", "aspect=1"),
    ({"CDELT1": 1, "CDELT2": 1, "CUNIT1": "deg", "CUNIT2": "Hz"}, "cannot be compared", "aspect=1"),
    ({"ROWORDER": "SIDEWAYS"}, "ROWORDER", "origin=lower")], ids=range(4))
def test_fits_geometry_that_needs_a_key(cards, cause, words):
    assert cause in refusal(fits_file(**cards))
    assert_reads(fits_file(**cards), words=words)


def test_nearly_square_pixels():
    assert_reads(fits_file(CDELT1=1, CDELT2=1.0003), warning="taken as square")


def test_fits_extensions():
    science, weights = fits.ImageHDU(FLOATS[::-1], name="SCI"), fits.ImageHDU(FLOATS, name="WHT")
    content = extensions(weights, science, fits.CompImageHDU(BYTES[::-1, ::-1].copy(), name="packed"))
    for hdu in ("[SCI]", "[sci,1]", "[2]"):
        assert_reads(content, hdu=hdu)
    assert_reads(bz2.compress(content), PICTURE[:, ::-1], hdu="[PACKED]")
    assert "image[SCI]" in refusal(content)
    assert all("[1] WHT, [2] SCI" in refusal(content, hdu=hdu) for hdu in ("[0]", "[9]", "[ERR]", "[SCI,2]"))
    assert_reads(extensions(science, weights), warning="2 images")
    assert "brackets" in refusal(text(PICTURE), hdu="[1]")


@pytest.mark.parametrize("save", [fits_file, pillow, lambda pixels: written(np.save, pixels)])
def test_an_infinite_pixel_is_not_a_missing_one(save):
    message = refusal(save(np.where(BYTES == 60, np.inf, FLOATS)), "clip=true")
    assert "row 3 from the top, column 3 is infinite" in message
    assert_reads(save(np.where(BYTES == 0, np.nan, FLOATS)), words="clip=true")


STACK = np.array([BYTES[::-1], BYTES, BYTES[:, ::-1]])


@pytest.mark.parametrize("content", [
    fits_file(STACK), written(np.save, STACK), written(np.save, np.asfortranarray(STACK)),
    pillow(STACK[0], save_all=True, append_images=[Image.fromarray(page) for page in STACK[1:]])], ids=range(4))
def test_a_plane_of_a_stack(content):
    assert "plane, from 0 to 2" in refusal(content) and "no plane 3" in refusal(content, "plane=3")
    assert_reads(content, words="plane=1")


@pytest.mark.parametrize("kind", ["u1", "i1", "<u2", ">i2", ">u4", "<i4", "<u8", ">i8", "<f2", ">f2", ">f4", "<f8"])
def test_every_type_of_number(kind):
    assert_reads(written(np.save, PICTURE.astype(kind)))
    assert_reads(tiff(PICTURE.astype(kind), ">" if kind[0] == ">" else "<"))


@pytest.mark.parametrize("content", [
    written(np.save, np.asfortranarray(PICTURE)), written(np.save, PICTURE[None, :, :, None]),
    *(written(np.lib.format.write_array, PICTURE, version) for version in [(2, 0), (3, 0)]),
    *(pillow(BYTES, compression=name) for name in ("tiff_lzw", "tiff_adobe_deflate", "packbits")),
    pillow(FLOATS, compression="tiff_lzw", tiffinfo={317: 3}), pillow(BYTES, dpi=(300, 300)),
    tiff(PICTURE, bits=6, t339=[1]), tiff(60 * PICTURE, bits=12, t339=[1]),
    tiff(70001 * PICTURE, ">", bits=24, t339=[1]), tiff(np.kron(BYTES, np.ones((7, 7), "u2")), tile=16),
    tiff(np.dstack([BYTES, 2 * BYTES, 0 * BYTES])), tiff(np.dstack([FLOATS, FLOATS, FLOATS]), planar=True, tile=16),
    tiff(np.dstack([0 * BYTES + 9, BYTES]), t338=[2]), tiff(np.dstack([BYTES, BYTES]), t338=[1]),
    pillow(255 - BYTES, palette=[[255 - i] * 3 for i in range(256)])], ids=range(18))
def test_layouts(content):
    assert_reads(content)


def test_masks():
    assert_reads(written(np.save, PICTURE > 5), 1 * (PICTURE > 5))
    assert_reads(pillow(PICTURE > 5, compression="group4"), 1 * (PICTURE > 5))


@pytest.mark.parametrize("orientation, stored", enumerate([
    BYTES, BYTES[:, ::-1], BYTES[::-1, ::-1], BYTES[::-1], BYTES.T, np.rot90(BYTES), BYTES[::-1, ::-1].T,
    np.rot90(BYTES, -1)], 1))
def test_tiff_orientation(orientation, stored):
    assert_reads(tiff(stored, t274=[orientation]))


@pytest.mark.parametrize("kind", ["TIFF", "PNG"])
def test_resolution_and_palette(kind):
    assert_reads(pillow(BYTES, kind, dpi=(254, 127)), TALL)
    colours = colormaps["jet"](np.arange(256) / 60, bytes=True)[:, :3]
    content, light = pillow(BYTES, kind, colours), colours[BYTES] @ [2126, 7152, 722]
    assert_reads(content, light, warning="palette of colours")
    assert_reads(content, light, "palette=true")
    assert_reads(content, words="palette=false")


@pytest.mark.parametrize("name", ["viridis", "jet", "hot", "Blues"])
def test_a_colour_map_is_announced(name):
    colours = colormaps[name](PICTURE / 60, bytes=True)
    assert_reads(png(colours), colours[..., :3] @ [2126, 7152, 722], warning="colour map")


def test_min_is_white():
    assert_reads(tiff(255 - BYTES, t262=[0]), warning="min-is-white")
    assert_reads(tiff(FLOATS, t262=[0]), words="palette=false")


def test_a_pedestal_of_clipped_noise_is_announced():
    noisy = np.pad(PICTURE, 8) + np.random.default_rng(1).normal(size=(20, 21))
    assert_reads(text(noisy), noisy.clip(0), "clip=true", warning="pedestal")
    for mark in (-0.1, -9999):
        assert_reads(text(np.where(PICTURE, PICTURE, mark)), words="clip=true")


@pytest.mark.parametrize("content, words, cause", [
    (written(np.save, PICTURE)[:-1], "", "cut short"), (written(np.save, PICTURE)[:40], "", "cut short"),
    (written(np.save, 1j * PICTURE), "", "complex"), (written(np.save, PICTURE.astype(object)), "", "not real"),
    (written(np.save, np.zeros(3, "f4,f4")), "", "records"), (written(np.save, np.ones((0, 3))), "", "empty"),
    (written(np.save, np.ones((2, 5000))), "", "limit"), (written(np.savez, PICTURE), "", ".npz"),
    (tiff(BYTES)[:30], "", "damaged"), (tiff(BYTES, t273=[8, 9999]), "", "damaged"),
    (tiff(BYTES, t256=[10**6]), "", "limit"), (tiff(FLOATS, t262=[0]), "", "palette = false"),
    (tiff(np.dstack([BYTES, BYTES]), t338=[0]), "", "several channels"), (tiff(BYTES, t262=[5]), "", "not in grey"),
    (png(PICTURE), "labels=rows", "only to text"), (text(PICTURE), "palette=false", "only to PNG"),
    (text(PICTURE), "origin=top", "upper, lower")], ids=range(17))
def test_refusals(content, words, cause):
    assert cause in refusal(content, words)
