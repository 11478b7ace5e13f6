"""Pupils, noisy sorters and cameras against the oracle, and physical units."""
import re

import h5py
import numpy as np
import pytest
from plane_waves import Oracle, gauss, information, placed, sorter
from program import cfi_error, error, grid, point, subray, write

LINE = ["line", "size=0.9", "angle=0.6", "x0=0.15", "estimate=size,angle,y0"]
TELESCOPE = ["wavelength=550 nm", "diameter=8.2 m", "unit=mas"]


def line_oracle(**pupil):
    x, weights = gauss(14, -0.5, 0.5)
    z, flows = placed(x + 0j, 0.9, angle=0.6, x0=0.15)
    return Oracle(z, weights, [flows[name] for name in ("size", "angle", "y0")], **pupil)


@pytest.mark.parametrize("pupil", [{"obstruction": 0.5}, {"waist": 0.45}, {"obstruction": 0.2, "waist": 1.1}])
def test_pupils(pupil):
    oracle = line_oracle(**pupil)
    got = point(*LINE, *(f"{key}={value}" for key, value in pupil.items()), "measure=zernike:1-11,zernike,camera",
                "pixel=0.4", "pixels=3", "background=1e-3")
    qfi, light = oracle.qfi(), oracle.light()
    assert error(got["qfi"], qfi) < 1e-9 and got["probabilities"] == pytest.approx(light[0, :10], abs=1e-9)
    background = np.array([[1e-3], [0], [0], [0]])
    assert cfi_error(got["cfi"][0], information(sorter(light, 11) + background), qfi) < 1e-9
    assert cfi_error(got["cfi"][1], information(light), qfi) < 1e-9
    assert cfi_error(got["cfi"][2], information(oracle.camera(0.4, 3) + background), qfi) < 1e-9


def test_a_measured_crosstalk_matrix():
    matrix = np.array([[0.9, 0.02, 0], [0.07, 0.95, 0.001], [0.01, 0.03, 0.9]])
    lines = [";".join(map(str, row)).replace(".", ",") for row in matrix]
    write("sorter.csv", "\n".join(["# row: detector", *lines]))
    light = line_oracle().light()
    detected = light[:, [2, 0, 1]] @ matrix.T
    rest = light.sum(1) - detected.sum(1)
    for remainder, want in (("true", np.column_stack([detected, rest])), ("false", detected)):
        got = point(*LINE, "measure=zernike:3,1,2", "crosstalk=sorter.csv", f"remainder={remainder}")
        assert cfi_error(got["cfi"][0], information(want), got["qfi"]) < 1e-9


def test_fixed_modes_behind_another_pupil():
    subray("modes", *LINE[:-1], "estimate=size", "-o", "m.h5")
    oracle = line_oracle(obstruction=0.3)
    with h5py.File("m.h5") as file:
        coefficients = file["optimal_modes"][:4]
    # The clear pupil's modes, evaluated on the obstructed one's nodes.
    amplitudes = coefficients @ oracle.clear_modes(coefficients.shape[1]).conj()
    fields = [amplitudes @ part for part in (oracle.field, *oracle.slopes)]
    light = np.array([(1 if field is fields[0] else 2) * np.real(fields[0].conj() * field).sum(1) for field in fields])
    light = np.column_stack([light, np.eye(4)[0] - light.sum(1)])
    got = point(*LINE, "obstruction=0.3", "measure=modes:m.h5:4")
    assert cfi_error(got["cfi"][0], information(light), got["qfi"]) < 1e-9
    subray("modes", *LINE[:-1], "estimate=size", "obstruction=0.3", "waist=0.8", "-o", "own.h5")
    own = point(*LINE, "obstruction=0.3", "waist=0.8", "measure=modes:own.h5")
    assert own["cfi"][0, 0, 0] == pytest.approx(own["qfi"][0, 0], rel=1e-6)


@pytest.mark.parametrize("words, cause", [
    (["crosstalk=wide.txt"], "wrong size: it is 2 x 3"),
    (["crosstalk=negative.txt"], "row 1, column 2 of the matrix is neg"),
    (["crosstalk=gain.txt"], "column 1 of the matrix sums to 1.1, so it creates light"),
    (["crosstalk=1.5"], "at most 1"),
    (["crosstalk=none.txt"], "cannot read"), (["background=-1"], "at least 0"), (["obstruction=1"], "at most"),
    (["waist=0"], "at least"), (["measure=camera"], "needs the keys pixel"), (["pixel=1"], "only to a camera"),
    (["measure=camera", "pixel=1", "pixels=1e6"], "limit of 4096"), (["remainder=maybe"], "true or false"),
    (["wavelength=550nm", "diameter=8m", "unit=nm"], "is a length, but with diameter the sizes are angles"),
    (["wavelength=550nm", "numerical_aperture=1", "unit=mas"], "is an angle"),
    (["wavelength=550mas", "diameter=8m", "unit=mas"], "wavelength: \"mas\" is an angle"),
    (["wavelength=550", "diameter=8m", "unit=mas"], "with its unit"), (["unit=mas"], "wavelength is missing"),
    (["wavelength=1,064 nm", "diameter=8m", "unit=mas"], "with its unit"),
    (["wavelength=550nm", "diameter=8m"], "unit is missing"), (["wavelength=550nm", "unit=nm"], "diameter is missing"),
    (["wavelength=550nm", "diameter=8m", "numerical_aperture=1", "unit=mas"], "not both"),
    (["wavelength=550nm", "diameter=8m", "unit=rad"], "past the limit of 200")], ids=str)
def test_refusals(words, cause):
    write("wide.txt", "1 0 0\n0 1 0")
    write("negative.txt", "1 -0.1\n0 1")
    write("gain.txt", "1 0\n0.1 1")
    measure = [] if words[0].startswith("measure") else ["measure=zernike:2-3"]
    assert cause in subray("point", "disk", "size=1", *measure, *words, code=2).stderr


def test_physical_units():
    mas = 27.66966913
    plain = point(*LINE, "measure=camera", "pixel=0.3", "pixels=5")
    scaled = point("line", f"size={0.9 * mas}", "angle=0.6", f"x0={0.15 * mas}", LINE[-1], "measure=camera",
                   f"pixel={0.3 * mas}", "pixels=5", *TELESCOPE)
    units = np.array([mas, 1, mas])
    assert scaled["parameter_unit"] == ["mas", "rad", "mas"]
    assert error(scaled["qfi"] * np.outer(units, units), plain["qfi"]) < 1e-8
    assert scaled["crb"][0] == pytest.approx(plain["crb"][0] * units**2, rel=1e-7)
    particle = ["disk", "size=0.1", "numerical_aperture=1.1"]
    spellings = [point(*particle, f"wavelength={typed}", f"unit={unit}")["qfi"].item()
                 for typed, unit in [("550nm", "um"), ("0.55 um", "µm"), ("0.55\u00a0µm", "μm"),
                                     ("0,55 Microns", "micron"), ("5.5e-7m", "micrometers"), ("5500 Å", "UM")]]
    assert spellings == pytest.approx([4 * point("disk", "size=0.2")["qfi"].item()] * 6, rel=1e-12)


def test_units_in_the_file_and_on_the_screen():
    subray("run", write("s.toml", grid('shape = "disk"', "size = [1, 2]", 'wavelength = "550 nm"', 'diameter = "8.2 m"',
                                       'unit = "mas"')))
    with h5py.File("s.h5") as file:
        assert [file["disk"][name].attrs["units"] for name in ("size", "x0", "angle", "qfi", "crb")] == [
            "mas", "mas", "rad", "mas^-2", "mas^2"]
        deviation = np.sqrt(file["disk/crb"][0, 0, 0] / 1e6)
    text = subray("point", "disk", "size=1", "photons=1e6", *TELESCOPE).stdout
    assert "size (mas)" in text and re.search(rf"zernike:2-3 +{deviation:.7g} +9\d\.\d+%", text)
