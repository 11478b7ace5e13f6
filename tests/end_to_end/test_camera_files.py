"""Frames and images as microscopes, ImageJ, Pillow, tifffile and NumPy save them."""
import functools
import gzip
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from images import png
from pictures import PICTURE, assert_reads, refusal, text, written
from PIL import Image
from program import point, subray

SPOT = "point psf_sigma=1 pixel=0.8 search.x0=-1,1 search.y0=-1,1 search.photons=10,1e9 search.background=0,1"
ROWS, COLUMNS = np.mgrid[-2:3, -3:4]
STACK = np.random.default_rng(0).poisson(3 + 150 * np.exp(-((ROWS - 0.3)**2 + COLUMNS**2) / 3), (12, 5, 7)).astype("u2")
FRAME, BYTES = STACK[0], STACK[0].astype("u1")
OPAQUE = np.full_like(FRAME, 65535)


def fit(content, words="", code=0):
    Path("frames").write_bytes(content)
    keys = dict(word.split("=") for word in f"{SPOT} {words}".split()[1:])
    return subray("fit", "point", *map("=".join, keys.items()), "--frames", "frames", "--json", code=code)


def estimates(done):
    return [row["maxima"][0]["estimate"] + row["maxima"][0]["standard_error"]
            for row in json.loads(done.stdout)["fits"]]


@functools.cache
def clean_estimates(content):
    return estimates(fit(content))


def assert_frames(content, frames, words="", warning=None):
    done = fit(content, words)
    np.testing.assert_allclose(estimates(done), clean_estimates(written(np.save, np.asarray(frames, float))), 1e-6)
    assert done.stderr.count("warning") == (warning is not None) and (warning or "") in done.stderr, done.stderr


def assert_refused(content, *causes, words=""):
    message = fit(content, words, code=2).stderr
    assert all(cause in message for cause in causes), message


def tiff(data, description=None, **options):
    """With a description, the pages are grey and tifffile adds nothing of its own."""
    if description is not None:
        options = {"description": description, "metadata": None, "photometric": "minisblack", "software": "a"} | options
    return written(tifffile.imwrite, data, **options)


def imagej(data, fields, **options):
    return tiff(data, "\n".join(["ImageJ=1.54f", *fields.split(), ""]), **options)


def ome(pixels, inner="<TiffData/>", root=""):
    return (f'<?xml version="1.0" encoding="UTF-8"?><OME {root}><Image><Pixels SizeX="7" SizeY="5" {pixels}>{inner}'
            "</Pixels></Image></OME>").encode("latin-1")


def only_first_directory(content):
    """Ends the chain of a classic TIFF file's directories after the first."""
    order = "little" if content[:2] == b"II" else "big"
    start = int.from_bytes(content[4:8], order)
    link = start + 2 + 12 * int.from_bytes(content[start:start + 2], order)
    return content[:link] + bytes(4) + content[link + 4:]


def pillow(mode, kind, pixels=BYTES, palette=None, **options):
    image = Image.fromarray(pixels).convert(mode)
    if palette is not None:
        image.putpalette(np.ravel(palette).tolist())
    return written(image.save, kind, **options)


def grey_map(shades):
    return np.tile(shades, (3, 1)).astype("u2")


@pytest.mark.parametrize("content", [
    *(pillow(mode, kind) for mode in ("RGB", "RGBA", "LA", "P") for kind in ("PNG", "TIFF")), pillow("PA", "TIFF"),
    pillow("L", "PNG", transparency=0), png(np.dstack([FRAME] * 3), 16), png(np.dstack([FRAME, OPAQUE]), 16),
    tiff(np.dstack([FRAME] * 3 + [OPAQUE]), byteorder=">"),
    tiff(np.dstack([FRAME] * 3).astype("f4"), photometric="rgb"),
    tiff(np.array([FRAME] * 3), photometric="rgb", planarconfig="separate", bigtiff=True),
    *(tiff(BYTES, colormap=grey_map(step * np.arange(256))) for step in (1, 256, 257)),
    tiff(FRAME, colormap=grey_map(np.arange(65536)))], ids=itertools.count())
def test_a_grey_frame_keeps_its_counts(content):
    assert_frames(content, FRAME)


def test_a_png_of_one_bit_holds_zeros_and_ones():
    assert_frames(pillow("1", "PNG", FRAME > 9), FRAME > 9)


@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_colour_and_transparency_are_not_counts(kind):
    colours = np.dstack(STACK[:3]).astype("u1")
    assert_refused(pillow("RGB", kind, colours), "in colour", "key channel")
    assert_refused(pillow("RGB", kind, colours), "in colour", words="palette=true")
    assert_frames(pillow("RGB", kind, colours), STACK[1], "channel=1")
    assert_refused(pillow("RGB", kind, colours), "no channel 3", words="channel=3")
    assert_refused(pillow("LA", kind, colours[..., :2]), "transparent", "key channel")
    assert_frames(pillow("LA", kind, colours[..., :2]), FRAME, "channel=0")
    green = pillow("P", kind, palette=np.outer(np.arange(256), [0, 1, 0]))
    assert_refused(green, "in colour", "palette = false")
    assert_frames(green, FRAME, "palette=false")


def test_a_grey_palette_that_is_not_the_identity():
    reordered = pillow("P", "PNG", 255 - BYTES, grey_map(np.arange(256)[::-1]).T)
    assert_frames(reordered, FRAME, warning="the shades are taken")
    assert_frames(reordered, FRAME, "palette=true")
    # ImageJ's lookup tables only show the data.
    for content in (imagej(BYTES, "", photometric="palette", colormap=grey_map(128 * np.arange(256))),
                    imagej(BYTES, "", photometric="miniswhite")):
        assert_refused(content, "palette = false")
        assert_frames(content, FRAME, "palette=false")


def test_a_background_image_keeps_its_scale():
    keys = ["point", "measure=camera", "pixel=0.3", "pixels=7,5", "background=dark"]

    def information(content):
        Path("dark").write_bytes(content)
        return point(*keys)["cfi"]

    for content in (pillow("RGB", "PNG"), pillow("P", "TIFF"), imagej(FRAME + 32768, "cf=0 c0=-32768 c1=1")):
        assert information(content) == pytest.approx(information(text(FRAME)), rel=1e-12)
    Path("dark").write_bytes(tiff(BYTES, photometric="miniswhite"))
    assert "min-is-white" in subray("point", *keys).stderr


@pytest.mark.parametrize("order", "<>")
def test_signed_pixels_of_imagej(order):
    signed = "cf=0 c0=-32768.0 c1=1.0 vunit=Gray"
    assert_frames(imagej(STACK[:2] + 32768, f"images=2 {signed}", byteorder=order), STACK[:2])
    assert_frames(imagej(FRAME.astype("i2"), signed, byteorder=order), FRAME)
    assert_frames(imagej(FRAME, signed, byteorder=order), FRAME, "metadata=false")
    assert_refused(imagej(FRAME + 32700, signed, byteorder=order), "negative")
    assert_frames(imagej(FRAME + 32700, f"{signed} zeroclip=true", byteorder=order), (FRAME - 68.).clip(0))


X = PICTURE + 1.


@pytest.mark.parametrize("function, coefficients, values", [
    (0, [2, 3], 2 + 3 * X), (1, [2, 3, 4], 2 + 3 * X + 4 * X**2), (2, [1, 0, 0, 2], 1 + 2 * X**3),
    (3, [9, 0, 0, 0, "1.0E-4"], 9 + X**4 / 1e4), (4, [2, 0.05], 2 * np.exp(X / 20)), (5, [2, 0.5], 2 * X**0.5),
    (6, [2, 3], 2 * np.log(3 * X)), (7, [1, 2, 20, 9], 9 - 8 / (1 + (X / 20)**2)),
    (8, [2, 3, 1.5, 20], 3 * (X - 2).clip(0)**1.5 * np.exp((2 - X) / 20)), (9, [1, 2, -3], 1 + 2 * np.log(X + 3)),
    (10, [2, 2, 3, 70], 3 * ((X - 2).clip(0) / (70 - X))**0.5), (11, [5, 0.1, 1], 5 * np.exp(-X / 10) + 1),
    (12, [1, 5, 30, 9], 1 + 4 * np.exp(-(X - 30)**2 / 162)), (13, [5, 0.1, 1], 6 - 5 * np.exp(-X / 10)),
    (20, [], X)], ids=itertools.count())
def test_calibration_functions_of_imagej(function, coefficients, values):
    fields = " ".join(f"c{i}={value}" for i, value in enumerate(coefficients))
    assert_reads(imagej(X.astype("u1"), f"cf={function} {fields} vunit=photons"), values)


@pytest.mark.parametrize("fields, cause", [
    ("cf=21", "optical density"), ("cf=0 c0=0 c1=1 vunit=OD", "optical density"), ("cf=22", "not known"),
    ("cf=1 c0=0 c1=1", "c2"), ("images=13", "13 images"), ("images=6", "6 images"), ("images=-1", "whole number"),
    ("images=12 channels=5", "make 5"), ("images=12 order=xyz", "order")])
def test_a_description_that_cannot_be_followed(fields, cause):
    assert_refused(imagej(STACK, fields), cause, "metadata = false")
    assert_frames(imagej(STACK, fields), STACK, "metadata=false")


def stk(stack, **options):
    """MetaMorph has six numbers for each plane in a tag that declares one fraction for each."""
    content = tiff(stack, "", extratags=[(33629, 5, 3 * len(stack), [1] * 6 * len(stack), True)], **options)
    entry = (33629).to_bytes(2, "little") + b"\5\0"
    return only_first_directory(content.replace(entry + bytes([3 * len(stack)]), entry + bytes([len(stack)])))


@pytest.mark.parametrize("content", [
    only_first_directory(imagej(STACK, "images=12 slices=12", byteorder=">")),
    only_first_directory(imagej(STACK, "images=12", rowsperstrip=2)), stk(STACK), stk(STACK, rowsperstrip=2),
    tiff(STACK, truncate=True), tiff(STACK, truncate=True, bigtiff=True, byteorder=">"),
    tiff(STACK.astype("f4"), imagej=True, truncate=True, metadata={"axes": "TYX"})], ids=itertools.count())
def test_a_stack_with_one_directory(content):
    assert_frames(content, STACK)
    assert_frames(gzip.compress(content), STACK)
    assert_reads(content, STACK[7], "plane=7")
    assert_refused(content[:900], "cut short")


def test_a_compressed_stack_needs_all_its_directories():
    assert_refused(only_first_directory(imagej(STACK, "images=12", compression="zlib")), "12 images, but 1")


@pytest.mark.parametrize("order, options", itertools.product("<>", [{}, {"tile": (16, 16), "compression": "zlib"}]))
def test_bigtiff(order, options):
    content = tiff(STACK, bigtiff=True, byteorder=order, **options)
    assert_frames(content, STACK)
    assert_refused(content[:len(content) // 2], "cut short")


HYPERSTACK = STACK.reshape(2, 3, 2, 5, 7)


def reordered(axes):
    return HYPERSTACK.transpose(*map("TZC".index, axes), 3, 4)


@pytest.mark.parametrize("content", [
    tiff(HYPERSTACK, imagej=True), tiff(HYPERSTACK, imagej=True, truncate=True, byteorder=">"),
    imagej(reordered("TCZ").reshape(STACK.shape), "channels=2 slices=3 frames=2 order=zct"),
    tiff(reordered("CTZ"), photometric="minisblack", metadata={"axes": "CTZYX"}),
    *(tiff(reordered(axes), ome=True, photometric="minisblack", metadata={"axes": "".join(axes) + "YX"})
      for axes in itertools.permutations("TZC"))], ids=itertools.count())
def test_channels_and_slices(content):
    assert_refused(content, "several channels (2)", "key channel")
    assert_frames(content, HYPERSTACK[:, 2, 1], "channel=1 slice=2")
    assert_reads(content, HYPERSTACK[1, 1, 0], "channel=0 slice=1 plane=1")


def test_the_keys_of_a_hyperstack():
    content = tiff(HYPERSTACK, imagej=True)
    assert_frames(content, STACK[1::2], "channel=1", warning="3 z slices")
    assert_frames(content, STACK, "channel=all slice=ALL")
    assert_refused(content, "no channel 2", words="channel=2")
    assert_refused(content, "no slice 3", words="channel=0 slice=3")
    assert_refused(content, "channel", "or all", words="channel=green")
    assert_refused(content, "channel", words="channel=-1")
    two = tiff(STACK[:2], imagej=True)
    assert "key channel" in refusal(two)
    assert_reads(two, STACK[1], "plane=1", warning="2 channels")
    assert_frames(tiff(HYPERSTACK[0]), STACK[:6], warning="which of its axes")


@pytest.mark.parametrize("words", ["channel=0", "slice=0", "metadata=false"])
def test_a_key_that_no_file_uses_is_refused(words):
    content, name = written(np.save, FRAME), words.split("=")[0]
    Path("mask.csv").write_bytes(text(PICTURE))
    assert_refused(content, f"{name}: applies only", words=words)
    assert f"{name}: applies only" in refusal(content, f"{words} pupil=mask.csv")


def test_a_key_serves_the_one_file_that_has_a_use_for_it():
    Path("mask.csv").write_bytes(text(np.ones((2, 2))))
    Path("two.tif").write_bytes(tiff(STACK[:2], imagej=True))
    np.save("one.npy", STACK[1])
    keys = ["image", "size=0.3", "pupil=mask.csv", "measure="]
    assert point(*keys, "file=two.tif", "channel=1")["qfi"] == point(*keys, "file=one.npy")["qfi"]
    keys = ["fit", "point", "pupil=mask.csv", "pixel=0.2", "search.x0=-0.2,0.2", "photons=2000", "--json", "--frames"]
    assert estimates(subray(*keys, "two.tif", "channel=1")) == estimates(subray(*keys, "one.npy"))
    assert "channel: applies only" in subray(*keys, "one.npy", "channel=1", code=2).stderr


@pytest.mark.parametrize("count, photometric", [(3, "rgb"), (4, "rgb"), (2, "minisblack"), (6, "minisblack")])
def test_frames_that_were_saved_as_the_samples_of_one_page(count, photometric):
    content = tiff(STACK[:count], photometric=photometric, planarconfig="separate")
    if photometric == "rgb":
        assert_frames(content, STACK[:count], warning="planes are taken as frames")
    else:
        assert_refused(content, "channel = all")
    assert_frames(content, STACK[:count], "channel=all")
    assert "key channel" in refusal(content) and "key channel" in refusal(content, "plane=1")
    assert_reads(content, STACK[1], "channel=1")


@pytest.mark.parametrize("data, options", [
    (STACK[:3], {"metadata": {"axes": "SYX"}}), (STACK[:3], {"metadata": None, "software": "a"}),
    (STACK[:6].reshape(2, 3, 5, 7), {})], ids=["named", "other writer", "several"])
def test_planar_colours_are_not_frames(data, options):
    assert_refused(tiff(data, photometric="rgb", planarconfig="separate", **options), "in colour", "channel = all")


def test_pages_with_unequal_numbers_of_channels():
    def write(file):
        with tifffile.TiffWriter(file) as writer:
            for frames in STACK[:3], STACK[3:7]:
                writer.write(frames, photometric="rgb", planarconfig="separate")

    assert_refused(written(write), "3 channels and another 4", words="channel=all")


def test_planar_colours_of_a_source():
    content = tiff(STACK[:3], photometric="rgb", planarconfig="separate")
    assert_reads(content, np.dstack(STACK[:3]) @ [2126, 7152, 722], "palette=true")


TIMES = 'DimensionOrder="XYCZT" SizeC="2" SizeZ="1" SizeT="3"'


def listed(pages, times, channels, file="a"):
    return "".join(f'<TiffData IFD="{page}" FirstT="{time}" FirstC="{channel}" PlaneCount="1">'
                   f'<UUID FileName="{file}.tif">urn:uuid:{file}</UUID></TiffData>'
                   for page, time, channel in zip(pages, times, channels))


def test_ome_planes_in_the_order_in_which_they_were_taken():
    content = tiff(STACK[:6], ome(TIMES, listed(range(6), [2, 1, 0, 0, 1, 2], [0, 0, 0, 1, 1, 1])))
    assert_frames(content, STACK[2::-1], "channel=0")
    assert_frames(content, STACK[3:6], "channel=1")


def test_micro_manager_writes_two_descriptions():
    second = (270, "s", 0, "ImageJ=1.53\nchannels=2\nframes=3\nhyperstack=true\n", True)
    content = tiff(STACK[:6], ome(TIMES, listed(range(6), [0, 0, 1, 1, 2, 2], [0, 1] * 3)), extratags=[second])
    assert content.count(b"ImageJ=") == 1
    assert_frames(content, STACK[1:6:2], "channel=1")


def test_one_file_of_an_ome_data_set():
    planes = listed(range(3), range(3), [0] * 3) + listed(range(3), range(3), [1] * 3, "b")
    content = tiff(STACK[:3], ome(TIMES, planes, 'UUID="urn:uuid:b"'))
    assert_frames(content, STACK[:3], warning="only 3 of the 6")
    assert_frames(content, STACK[:3], "channel=1", warning="only 3 of the 6")
    assert_refused(content, "no channel 0", words="channel=0")


def test_several_ome_images():
    def write(file):
        with tifffile.TiffWriter(file, ome=True) as writer:
            for position in HYPERSTACK:
                writer.write(position, metadata={"axes": "TCYX"})

    assert_frames(written(write), STACK[1::2], "channel=1", warning="2 OME images")


@pytest.mark.parametrize("pages, xml, cause", [
    (5, ome(TIMES), "cut short"), (7, ome(TIMES), "page 7"), (6, ome(TIMES)[:-9], "damaged"),
    (6, ome(TIMES.replace("XYCZT", "XYC")), "DimensionOrder"), (6, b"<OME><BinaryOnly/></OME>", "another file")],
    ids=itertools.count())
def test_ome_xml_that_does_not_fit(pages, xml, cause):
    assert_refused(tiff(STACK[:pages], xml), cause, "metadata = false")


def test_a_description_that_was_cut_off_the_end():
    Path("stack.tif").write_bytes(tiff(STACK[:6], "short"))
    tifffile.tiffcomment("stack.tif", ome(TIMES))
    assert_refused(Path("stack.tif").read_bytes()[:-20], "cut short")


@pytest.mark.parametrize("sizes, repeats", [
    ('PhysicalSizeX="0.1" PhysicalSizeY="0.2"', (2, 1)), ('PhysicalSizeX="0.1"', (1, 1)),
    ("PhysicalSizeX='0.3' PhysicalSizeXUnit='µm' PhysicalSizeY = '200' PhysicalSizeYUnit='nm'", (2, 3))])
def test_the_shape_of_ome_pixels(sizes, repeats):
    content = tiff(FRAME, ome(f'DimensionOrder="XYZCT" {sizes}'))
    assert_reads(content, np.kron(FRAME, np.ones(repeats)))
    assert_frames(content, FRAME, warning="not square" if repeats != (1, 1) else None)


def test_imagej_pixels_with_two_units():
    assert_reads(imagej(FRAME, "unit=micron yunit=nm", resolution=((10, 1), (1, 200))), np.repeat(FRAME, 2, 0))


@pytest.mark.parametrize("content", [
    tiff(FRAME, ome=True, metadata={"PhysicalSizeX": 0.08, "PhysicalSizeY": 0.08}),
    imagej(FRAME, "unit=micron", resolution=(12.5, 12.5))], ids=["OME", "ImageJ"])
def test_a_fit_compares_pixel_with_the_size_in_the_file(content):
    words = "unit=nm psf_sigma=100 search.x0=-99,99 search.y0=-99,99 pixel="
    assert "warning" not in fit(content, words + "80").stderr
    assert "a pixel is 80 nm wide, but the fit takes pixel = 65 nm" in fit(content, words + "65").stderr


def test_several_arrays_in_one_npy_file():
    content = b"".join(written(np.save, array) for array in (FRAME, STACK[1:3].astype(">f4"), STACK[3]))
    assert_frames(content, STACK[:4])
    assert "3 arrays" in refusal(content)
    assert_reads(content, STACK[2], "plane=2")
    assert_refused(content[:-1], "array 3", "cut short")
    assert_refused(written(np.save, FRAME) + STACK[1].tobytes(), "70 bytes follow")
    Path("mixing.npy").write_bytes(2 * written(np.save, np.eye(2)))
    for key in ("mixing", "crosstalk"):
        assert "arrays" in subray("point", "point", "measure=zernike:1-2", f"{key}=mixing.npy", code=2).stderr


def test_an_array_whose_last_axis_may_be_colour():
    assert_refused(written(np.save, np.dstack([FRAME] * 3)), "colour", "array[..., 0]")
    assert_frames(written(np.save, STACK[:2, 1:4, 2:5]), STACK[:2, 1:4, 2:5])
    assert "may be one picture in colour" in fit(written(np.save, np.dstack(STACK[:3]))).stderr


def test_an_animated_png_is_not_its_first_frame():
    assert_refused(pillow("L", "PNG", save_all=True, append_images=[Image.fromarray(BYTES[::-1])]), "animated")
