"""Numbers as people type them, and the instrument's own axes, from the command line to the CSV and the figures."""
import io
import json
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from program import grid, point, subray, write

TELESCOPE = ("wavelength=550nm", "diameter=8.2m")


def points(*words):
    return json.loads(subray("point", *words, "--json").stdout)


@pytest.mark.parametrize("typed", [
    "size=2mas angle=30deg obstruction=14%", "size=0.002arcsec unit=mas angle=pi/6 obstruction=0.14",
    "size=2 unit=mas angle=30° obstruction=14% x0=0uas"])
def test_units_fractions_of_pi_and_percentages(typed):
    ellipse = ("ellipse", "eccentricity=0.6", *TELESCOPE)
    plain = point(*ellipse, "size=2", "unit=mas", f"angle={np.pi / 6}", "obstruction=0.14")
    assert point(*ellipse, *typed.split())["cfi"] == pytest.approx(plain["cfi"], rel=1e-12)


@pytest.mark.parametrize("words, key, values", [
    ("size=1mas,500uas", "size", [1, 0.5]), ("size=[1mas,2mas]", "size", [1, 2]),
    ("size=1mas:100mas:3:log", "size", [1, 10, 100]), ("size=1mas angle=0:90deg:3", "angle", [0, np.pi / 4, np.pi / 2]),
    ("size=1mas angle=pi/4,pi/2", "angle", [np.pi / 4, np.pi / 2]),
    ("size=1mas crosstalk=1%,2%", "crosstalk", [0.01, 0.02]),
    ("size=1mas obstruction=0:20%:3", "obstruction", [0, 0.1, 0.2])])
def test_in_lists_and_ranges(words, key, values):
    assert [row[key] for row in points("disk", *TELESCOPE, *words.split())] == pytest.approx(values, rel=1e-15)


def test_the_instruments_axes_on_the_command_line():
    star = ("disk", "size=2mas", "precision=1%")
    rows = points(*star, "wavelength=500nm:1.5um:3", "diameter=4m,8.2m")
    assert [(row["diameter"], row["wavelength"]) for row in rows] == [
        (diameter, wavelength) for diameter in (4, 8.2) for wavelength in (5e-7, 1e-6, 1.5e-6)]
    alone = point(*star, "wavelength=1um", "diameter=8.2m")
    assert np.ravel(rows[4]["photons_needed"]) == pytest.approx(np.ravel(alone["photons_needed"]), rel=1e-13)
    text = subray("point", *star, "wavelength=550nm,1.65um", "diameter=8.2m").stdout
    assert "wavelength (nm)" in text and "\n1650 " in text and "lambda/R" not in text
    assert "wavelength = 550 nm" in subray("point", *star, *TELESCOPE).stdout


def test_they_reach_the_file_the_csv_and_the_figures():
    def vesicle(wavelengths):
        return write("s.toml", grid('shape = "disk"', 'size = "50 nm"', f"wavelength = {wavelengths}",
                                    "numerical_aperture = [1.2, 1.4]", "measure = []", "eigenvalues = 0"))

    subray("run", vesicle('["488 nm", "0.64 um"]'), "-o", "old.h5")
    assert "reusing 4 of 6" in subray("run", vesicle('["488nm", "520nm", "640nm"]'), "--reuse", "old.h5").stderr
    data = xarray.load_dataset("s.h5", group="disk")
    assert data.wavelength.values.tolist() == [488e-9, 520e-9, 640e-9] and data.wavelength.units == "m"
    scale = data.wavelength / data.numerical_aperture * 1e9
    natural = point("disk", f"size={50 / float(scale[2, 1])}")["qcrb"]
    assert data.qcrb.sel(wavelength=640e-9, numerical_aperture=1.4).values == pytest.approx(
        natural * float(scale[2, 1])**2)
    table = pandas.read_csv(io.StringIO(subray("export", "s.h5").stdout), float_precision="round_trip")
    assert table["wavelength"].tolist()[:3] == [488e-9, 520e-9, 640e-9]
    assert table["wavelength[nm]"].tolist() == [488, 520, 640] * 2 and set(table["unit"]) == {"nm"}
    subray("plot", "s.toml", "--format", "svg")
    drawn = Path("s-figures/disk-bounds.svg").read_text()
    assert "wavelength [nm]" in drawn and "numerical aperture = 1.2" in drawn
    subray("plot", "s.toml", "--format", "svg", "--slice", "wavelength=0.5um")
    assert "488\u00a0nm" in Path("s-figures/disk-bounds.svg").read_text()


@pytest.mark.parametrize("words, cause", [
    ("size=2mas", "wavelength"), ("size=2nm wavelength=550nm diameter=8m", "size"),
    ("size=1 angle=3nm", "angle"), ("size=1 obstruction=14mas", "obstruction: is a plain number"),
    ("size=2mas wavelength=400:800nm:3 diameter=8m", "wavelength.from")])
def test_refusals(words, cause):
    assert cause in subray("point", "disk", *words.split(), code=2).stderr
