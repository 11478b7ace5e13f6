"""Units and masks survive whatever holds an array, or the array is refused."""
import tracemalloc

import astropy.units as u
import numpy as np
import pandas
import pytest
import xarray
from astropy.nddata import CCDData, NDData
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose

import subray

SKY = dict(shape="line", wavelength="550nm", diameter="8m", measure=[])
CAMERA = {"shape": "point", "psf_sigma": 1, "pixel": 1, "search": {"x0": [-1, 1], "photons": [1, 1e4]}}
SORTER = {"shape": "disk", "search": {"size": [0, 0.25]}}
PIXELS = np.array([[1.0, 2, 3], [4, 1000, 2], [1, 0, 5]])
HOT = PIXELS > 9
COUNTS = {"Z2": [120, 300], "Z3": [131, 280], "rest": [9749, 9420]}


def cases(name, values):
    return pytest.mark.parametrize(name, values, ids=range(len(values)))


def labelled(values, unit):
    return xarray.DataArray(values, attrs={"units": unit})


def held(array):
    """In a DataArray. The plain constructor of an older xarray would itself drop a unit or a mask."""
    return xarray.DataArray(xarray.Variable(["y", "x"][-array.ndim:], array, fastpath=True))


class Foreign(np.ndarray):
    """As unyt's arrays are."""
    units = object()


MASKED = [Masked(PIXELS, HOT), Masked(PIXELS * u.ct, HOT), NDData(PIXELS, mask=HOT),
          CCDData(PIXELS, mask=HOT, unit="adu"), list(np.ma.array(PIXELS, mask=HOT)), list(Masked(PIXELS, HOT)),
          [list(row) for row in np.ma.array(PIXELS, mask=HOT)], held(Masked(PIXELS, HOT)),
          np.ma.array(PIXELS * u.ct, mask=HOT), NDData(np.ma.array(PIXELS.astype(int), mask=HOT))]


@pytest.mark.parametrize("enabled", [[], u.dimensionless_angles(), u.parallax(), u.spectral()], ids=range(4))
@cases("size", [[0.002, 0.004] * u.arcsec, held([0.002, 0.004] * u.arcsec), labelled([2e3, 4e3], "µas"),
                Masked([0.002, 0.004] * u.arcsec), NDData(np.array([0.002, 0.004]), unit="arcsec"),
                [0.002 * u.arcsec, labelled(0.004, "arcsec")],
                MaskedColumn([0.002, 0.004], unit="arcsec")])
def test_an_axis_keeps_its_unit(size, enabled):
    want = subray.compute(size=[2, 4], unit="mas", angle=np.pi / 6, obstruction=0.2, **SKY)
    with u.set_enabled_equivalencies(enabled):
        got = subray.compute(size=size, unit="mas", angle=30 * u.deg, obstruction=labelled(20, "%"), **SKY)
    for name in "size", "angle", "obstruction", "qfi":
        assert_allclose(got[name], want[name], rtol=1e-12)


def test_the_axes_of_a_result_serve_again():
    first = subray.compute(size=[2, 4] * u.mas, x0=1 * u.mas, **SKY)
    again = subray.compute(shape="line", measure=[], **{key: first[key] for key in first.axis_keys.split()})
    assert again["size"].units == "mas" and (again.qfi == first.qfi).all()
    plain = subray.compute(shape="line", size=[0.1, 0.2])
    assert (subray.compute(shape="line", size=plain["size"]).qfi == plain.qfi).all()
    with pytest.raises(ValueError, match="size: is in lambda/R"):
        subray.compute(size=plain["size"], unit="mas", **SKY)


@cases("keys", [
    {"obstruction": 1 * u.deg}, {"size": 550 * u.nm / (8 * u.m)}, {"size": labelled([2.0], "kg")},
    {"size": Masked([2.0, 4], [False, True])}, {"size": MaskedColumn([2, 4], unit="mas", mask=[False, True])},
    {"size": np.ones(2).view(Foreign)}, {"size": held([2] * u.nm)}, {"pupil": np.ones((4, 4)) * u.rad},
    {"pupil": labelled(np.ones((4, 4)), "nm")}, {"crosstalk": np.eye(2) * u.ct}, {"background": np.eye(2) * u.ct},
    {"measure": np.ma.array(["direct", "parity"], mask=[False, True])}, {"file": PIXELS * u.mag / u.arcsec**2}])
def test_what_would_lose_its_meaning_is_refused(keys):
    with u.set_enabled_equivalencies(u.dimensionless_angles()), pytest.raises(ValueError, match=f"^{[*keys][0]}"):
        subray.compute(**SKY | {"size": 2, "unit": "mas"} | keys)


def image_qfi(array, **keys):
    return subray.compute(shape="image", size=1, file=array, measure=[], **keys).qfi


@pytest.mark.filterwarnings("ignore::subray.SubrayWarning")
@cases("pixels", MASKED)
def test_masked_pixels_are_missing(pixels):
    with pytest.raises(ValueError, match="missing"):
        subray.fit(frames=pixels, **CAMERA)
    with pytest.raises(ValueError, match="frame 2.*missing"):
        subray.fit(frames=[PIXELS * ~HOT, pixels], **CAMERA)
    assert_allclose(image_qfi(pixels, clip=True), image_qfi(PIXELS * ~HOT), rtol=1e-12)


def test_matrices_in_percent_and_magnitudes():
    leak, keys = np.array([[0.75, 0.125], [0.25, 0.875]]), dict(shape="disk", size=0.3, measure="zernike:1-2")
    for key in "crosstalk", "mixing":
        assert_allclose(subray.compute(**keys, **{key: 50 * leak * u.percent}).cfi,
                        subray.compute(**keys, **{key: leak / 2}).cfi, rtol=1e-12)
    assert_allclose(image_qfi(((1 + PIXELS) * u.Jy).to(u.ABmag)), image_qfi(1 + PIXELS), rtol=1e-9)


def test_a_spectrum_with_units():
    nm, light = np.array([400, 520, 560, 700, 6000.0]), np.array([1, 3, 2, 1, 1.0])

    def qfi(spectrum, **keys):
        return subray.compute(shape="pair", size=0.4, wavelength="550nm", bandwidth=0.2, spectrum=spectrum, **keys).qfi

    want = qfi([nm, light], spectrum_unit="nm")
    assert_allclose(qfi(np.column_stack([nm, light]), spectrum_unit=u.nm), want, rtol=1e-12)
    for spectrum in [(nm * u.nm, light), (10 * nm * u.AA, light / nm * u.Unit("erg/(s cm2 AA)")),
                     (labelled(nm / 1000, "um"), light * nm * u.mJy), (nm * u.nm, (light * nm * u.Jy).to(u.ABmag)),
                     (nm * u.nm, Masked(light * u.Unit("ph/(s m2 nm)"), nm > 1000)), np.array([nm, light]) * u.nm]:
        assert_allclose(qfi(spectrum), want, rtol=1e-11)
    parts = [{"shape": "point"}, {"shape": "point", "x0": 0.3}]
    scenes = [subray.compute(shape="scene", wavelength="550nm", bandwidth=0.2, estimate="x0",
                             components=[parts[0], parts[1] | keys]).qfi
              for keys in ({"spectrum": (nm * u.nm, light * nm * u.Jy)}, {"spectrum": [nm[:4], light[:4]]})]
    assert_allclose(*scenes, rtol=1e-9)
    for spectrum, cause in [((nm * u.THz, light), "wavelengths"), ((nm * u.nm, light * u.W / u.m**2), "no unit of"),
                            ((nm * u.nm, Masked(light, nm == 520)), "missing"),
                            ((nm * u.nm, labelled(light, "OD")), "spectrum_quantity")]:
        with pytest.raises(ValueError, match=f"^spectrum: .*{cause}"):
            qfi(spectrum)


def test_columns_of_counts():
    want = subray.fit(COUNTS, **SORTER)
    table = QTable({name: column * u.ct for name, column in COUNTS.items()} | {"time": [1, 2] * u.s})
    pandas.testing.assert_frame_equal(subray.fit(table, **SORTER).drop(columns="time"), want)
    for column in (Masked([120, 300], [False, True]), [120, np.ma.masked], [120, 300] * u.ct / u.s,
                   NDData(np.array([120, 300]), mask=np.array([False, True])), labelled([120, 300], "counts/s")):
        with pytest.raises(ValueError, match="^counts"):
            subray.fit(COUNTS | {"Z2": column}, **SORTER)


def test_frames_are_counts():
    want = subray.fit(frames=PIXELS, **CAMERA)
    for frames in PIXELS * u.electron, NDData(PIXELS), [labelled(PIXELS, "ADU")]:
        pandas.testing.assert_frame_equal(subray.fit(frames=frames, **CAMERA), want)
    for frames in PIXELS * u.electron / u.s, [CCDData(PIXELS, unit="Jy")], held(PIXELS * u.Hz):
        with pytest.raises(ValueError, match="frames: must be counts"):
            subray.fit(frames=frames, **CAMERA)


def test_limits_are_checked_before_anything_is_copied():
    frame = np.broadcast_to(np.uint16(1), (2048, 2048))
    stack = np.broadcast_to(frame, (560, 2048, 2048))
    tracemalloc.start()
    try:
        for big in stack, [frame] * 560, NDData(stack), xarray.DataArray(stack), [[[1]], stack]:
            with pytest.raises(ValueError, match="limit|shape"):
                subray.fit(frames=big, **CAMERA)
        for big in stack, NDData(stack), xarray.DataArray(stack), [frame] * 560:
            with pytest.raises(ValueError, match="limit"):
                image_qfi(big)
        with pytest.raises(ValueError, match="limit"):
            subray.fit({"Z2": np.broadcast_to(1, 10**9)}, **SORTER)
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(not hasattr(getattr(np, "dtypes", None), "StringDType"), reason="NumPy 2 brought StringDType")
def test_numpys_strings_of_any_length():
    names = np.array(["parity", "zernike:1-3"], np.dtypes.StringDType())
    assert list(subray.compute(shape="disk", size=0.2, measure=names).measurement.values) == list(names)


def test_a_fit_does_not_depend_on_its_threads():
    counts = pandas.DataFrame(np.random.default_rng(0).poisson([120, 130, 9700], (40, 3)), columns=[*COUNTS])
    pandas.testing.assert_frame_equal(subray.fit(counts, threads=3, **SORTER), subray.fit(counts, threads=1, **SORTER),
                                      check_exact=True)
    with pytest.raises(ValueError, match="threads"):
        subray.fit(counts, threads=0, **SORTER)


def test_a_unit_that_xarray_drops_is_not_lost_in_silence():
    size = xarray.DataArray([0.002, 0.004] * u.arcsec)
    if hasattr(size.data, "unit"):
        assert_allclose(subray.compute(size=size, unit="mas", **SKY)["size"], [2, 4])
        return
    with pytest.warns(subray.SubrayWarning, match="size: this release of xarray drops") as caught:
        subray.compute(size=size, unit="mas", **SKY)
    assert caught[0].filename == __file__


def test_rates_phases_and_parameters_as_quantities():
    keys = {"shape": "scene", "components": [{"shape": "point"}, {"shape": "point", "x0": "d"}], "unit": "mas",
            "wavelength": "1um", "diameter": "6m", "bandwidth": 0.01, "measure": "zernike:1-3"}
    want = subray.compute(parameters={"d": [10, 20]}, aberration={"Z4": 0.2 * np.pi}, magnitude=10, **keys)
    for phase in (100 * u.nm, 36 * u.deg, 0.1 * u.cycle, labelled(0.1, "waves")):
        got = subray.compute(parameters={"d": [0.01, 0.02] * u.arcsec}, aberration={"Z4": phase},
                             magnitude=10 * u.ABmag, precision=500 * u.uas, **keys)
        assert got["d"].units == "mas"
        assert_allclose(got.seconds_needed[:, 1:], want.crb / 0.25 / want.rate, rtol=1e-10)
    for rate in (120 * u.ph / u.min, 2 * u.Hz, labelled(2, "1/s")):
        assert subray.compute(shape="point", rate=rate).rate == pytest.approx(2)
    for magnitude in (10 * u.ABmag, 10 * u.mag, (10 * u.ABmag).to(u.mJy)):
        assert subray.compute(parameters={"d": 10}, magnitude=magnitude, **keys).magnitude == 10
    for wrong, cause in [({"rate": 2 * u.W}, "^rate: must be photons"), ({"magnitude": 5 * u.STmag}, "^magnitude.*AB")]:
        with pytest.raises(ValueError, match=cause):
            subray.compute(parameters={"d": 10}, **keys, **wrong)
