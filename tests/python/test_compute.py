"""compute and open against the result file."""
import os
import pydoc
import re
import warnings

import numpy as np
import program
import pytest
import xarray
from pictures import PICTURE
from program import DATA, grid, write

import subray


def run_file(*lines, code=0):
    program.subray("run", write("s.toml", grid('name = "g"', *lines)), "--overwrite", code=code)
    with xarray.open_dataset("s.h5", group="g") as stored:
        return stored.load()


def assert_same(data, stored):
    """To the bit, but for the timings."""
    assert data.seconds.dims == stored.seconds.dims and data.seconds.attrs == stored.seconds.attrs
    xarray.testing.assert_identical(data.drop_vars("seconds"), stored.drop_vars("seconds"))
    assert all(data[name].dtype == stored[name].dtype for name in data.variables)


@pytest.mark.parametrize("keys, lines", [
    (dict(shape="disk", size=np.array([0.1, 0.5, 2]), obstruction=(0, 0.14)),
     ["size = [0.1, 0.5, 2]", "obstruction = [0, 0.14]"]),
    (dict(shape="ellipse", size={"from": 0.1, "to": 3, "count": 4}, eccentricity=0.6, measure="zernike", x0=range(2)),
     ["size = { from = 0.1, to = 3, count = 4 }", "eccentricity = 0.6", 'measure = ["zernike"]', "x0 = [0, 1]"]),
    (dict(shape="point", y0=[0.1], remainder=np.False_), ["y0 = [0.1]", "remainder = false"]),
    (dict(shape="polygon", size=0.5, vertices=np.array([[0, 0], [1, 0], [0, 1]])),
     ["size = 0.5", "vertices = [[0, 0], [1, 0], [0, 1]]"]),
    (dict(shape="disk", size=[0.2, 0.3], measure=["zernike:1-3"], photons=100, trials=50, search={"size": (0, 1)}),
     ["size = [0.2, 0.3]", 'measure = ["zernike:1-3"]', "photons = 100", "trials = 50", "search = { size = [0, 1] }"])])
def test_it_gives_the_group_of_the_result_file(keys, lines):
    stored = run_file(f'shape = "{keys["shape"]}"', *lines)
    for threads in (None, 1, 3):
        assert_same(subray.compute(**keys, threads=threads), stored)
    assert_same(subray.open("s.h5")["g"], stored)


def test_failed_points_are_nan_with_one_warning():
    stored = run_file('shape = "disk"', "size = [1, 2]", 'brightness = "1 - u*r"', "parameters = { u = [3, 0, 2] }",
                      code=3)
    with pytest.warns(subray.SubrayWarning, match="4 of 6 points failed") as caught:
        data = subray.compute(shape="disk", size=[1, 2], brightness="1 - u*r", parameters={"u": [3, 0, 2]})
    assert [warning.filename for warning in caught] == [__file__]
    assert_same(data, stored)
    assert_same(subray.open("s.h5")["g"], stored)


def test_an_empty_measurement_axis_is_left_out():
    run_file('shape = "disk"', "size = [1, 2]", "measure = []", "eigenvalues = 0", "probabilities = 0")
    data = subray.compute(shape="disk", size=[1, 2], measure=[], eigenvalues=0, probabilities=0)
    assert "measurement" not in data.dims and len(data.to_dataframe()) == 2
    assert_same(data, subray.open("s.h5")["g"])


def test_open_reads_old_files_and_shards():
    assert any((data.status == 1).any() for data in subray.open(DATA / "format-1" / "result.h5").values())
    part = [data for data in subray.open(DATA / "format-1" / "shards" / "sweep.0-of-4.h5").values()
            if (data.status == 0).any()]
    assert part and all((data.qfi_error.isnull() == (data.status != 1)).all() for data in part)
    for path in ("none.h5", ".", write("s.toml", "shape"), write("empty.h5", ""), 3):
        with pytest.raises(ValueError):
            subray.open(path)


def test_an_array_stands_for_a_file_with_its_first_row_on_top():
    np.savetxt("image.csv", PICTURE, delimiter=",")
    crosstalk = [[0.9, 0.02], [0.05, 0.95]]
    np.savetxt("crosstalk.csv", crosstalk)
    keys = dict(shape="image", size=0.5, estimate=["size", "x0", "y0"], measure=["zernike:2-3"])
    filed = subray.compute(**keys, file="image.csv", crosstalk="crosstalk.csv")
    frozen = PICTURE.astype(">f4")
    frozen.flags.writeable = False
    for image in (PICTURE, PICTURE.tolist(), np.asfortranarray(PICTURE), PICTURE.repeat(2, 1)[:, ::2], frozen,
                  PICTURE[::-1].copy()[::-1], xarray.DataArray(PICTURE)):
        assert_same(subray.compute(**keys, file=image, crosstalk=np.array(crosstalk)), filed)
    assert_same(subray.compute(**keys, file=np.stack([0 * PICTURE, PICTURE]), plane=1, crosstalk=crosstalk), filed)
    masked = np.ma.masked_equal(np.where(PICTURE == 0, 999, PICTURE), 999)
    assert_same(subray.compute(**keys, file=masked, clip=True, crosstalk=crosstalk), filed)
    assert sorted(os.listdir()) == ["crosstalk.csv", "image.csv"]


def test_one_row_of_numbers_is_an_axis():
    data = subray.compute(shape="disk", size=1, measure="zernike:2-3", crosstalk=np.array([0, 0.1]))
    assert data.sizes["crosstalk"] == 2


def test_astropy_quantities():
    from astropy import table, units as u

    plain = subray.compute(shape="line", size=[2, 4], angle=np.pi / 2, x0=1, obstruction=0.5, wavelength="550 nm",
                           diameter="8 m", unit="mas")
    keys = dict(shape="line", angle=90 * u.deg, x0=0.001 * u.arcsec, obstruction=50 * u.percent,
                wavelength=550 * u.nm, diameter=8 * u.m)
    for more in (dict(size=[2, 4] * u.mas), dict(size=[2 * u.mas, 4000 * u.uas]),
                 dict(size=[2, 4], unit=u.mas),
                 dict(size={"from": 2 * u.mas, "to": 4, "count": 2}, unit="mas"),
                 dict(size=table.Column([0.002, 0.004], unit="arcsec"), unit="mas")):
        data = subray.compute(**keys, **more)
        assert data["size"].units == "mas"
        xarray.testing.assert_allclose(data.drop_vars("seconds"), plain.drop_vars("seconds"), rtol=1e-12, atol=1e-14)
    for name, bad in (("size", 2 * u.kg), ("size", 2 * u.nm), ("angle", 1 * u.m), ("obstruction", 0.1 * u.m)):
        with pytest.raises(ValueError, match=f"^{name}: "):
            subray.compute(**keys | {"size": 1, "unit": "mas", name: bad})
    with pytest.raises(ValueError, match="x0: has a unit, but size has none"):
        subray.compute(**keys, size=2)
    with pytest.raises(ValueError, match="wavelength"):
        subray.compute(shape="disk", size=2 * u.mas)


def test_warnings_on_the_input_are_those_of_the_command_line():
    said = program.subray("point", "disk", "size=1", "measure=zernike", "crosstalk=0.1").stderr
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        subray.compute(shape="disk", size=1, measure="zernike", crosstalk=0.1)
    assert caught and said == "".join(f"subray: warning: {warning.message}\n" for warning in caught)


def test_the_help_lists_every_key():
    keys = re.findall(r"^  ([a-z_0-9]+)\*? ", program.subray("point", "--help").stdout.split("Keys")[-1], re.M)
    text = pydoc.render_doc(subray, renderer=pydoc.plaintext)
    assert len(keys) > 30 and all(re.search(rf"^ +{key}\*? ", text, re.M) for key in keys)
    assert all(getattr(subray, name).__doc__ for name in subray.__all__)
    assert program.subray("--version").stdout.split()[1] == subray.__version__
