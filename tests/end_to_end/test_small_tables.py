"""Mixing matrices, backgrounds and spectra as people save them: each reads like a clean file, or is refused."""
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pictures import text, written
from program import point, subray

MODES, ORDER = ["Z1", "Z2", "Z3"], [1, 2, 0]
MIXING = np.array([[0.28, 0.2, 0.04], [0.24, -0.24, 0.02], [0.008, 0.12, 0.32]])
COMPLEX = MIXING * np.exp(0.3j * np.arange(9).reshape(3, 3))
BACKGROUND = pd.Series([0.001, 0.002, 0.004, 0.008], [*MODES, "rest"])
TURNED = BACKGROUND.iloc[[1, 3, 2, 0]]
SPECTRUM = np.array([[800.5, 1.5], [950, 2.25], [1100, 1.8], [1300.5, 0.75]])
ROWS = text(SPECTRUM).decode()
BAND = "bandwidth=0.3 wavelength=1um diameter=1m unit=mas size=120 x0=20 measure=zernike:1-3"
SORTER = "size=0.3 x0=0.1 y0=0.05 measure=zernike:1-3"
HERMITE, PARITY = SORTER.replace("zernike:1-3", "hermite:1"), SORTER.replace("zernike:1-3", "parity")
TWO = SORTER.replace("1-3", "1-2")


def arguments(key, content, words):
    Path("table.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return ["disk", f"{key}=table.txt", *(words or (BAND if key == "spectrum" else SORTER)).split()]


@cache
def cfi(key, content, words):
    return point(*arguments(key, content, words))["cfi"][0, 0, 0]


def assert_same(key, content, clean, words=""):
    assert cfi(key, content, words) == pytest.approx(cfi(key, text(clean), words), rel=1e-9)


def assert_refused(key, content, cause, words=""):
    said = subray("point", *arguments(key, content, words), code=2).stderr
    assert key in said and f"table.txt{cause}" in said
    assert not any(advice in said for advice in ("labels =", "empty =", "origin ="))


def saved(values, header, **options):
    return written(np.savetxt, values, header=header, **options)


def cases(names, values):
    return pytest.mark.parametrize(names, values, ids=range(len(values)))


@cases("content", [
    saved(MIXING[:, ORDER], "Z2 Z3 Z1"), saved(MIXING[:, ORDER], "Z2 Z3 Z1", delimiter=","),
    saved(MIXING[:, ORDER], "Z2 Z3 Z1", delimiter=",", comments=""), saved(MIXING[:, ORDER], "['Z2', 'Z3', 'Z1']"),
    saved(MIXING[:, ORDER], "tip,tilt,piston\nmeasured on 5 May", comments="% "),
    saved(MIXING[:, ORDER], "Z2 (tip) Z3 (tilt) Z1 (piston)"), saved(MIXING[:, ORDER], "Noll 2, Noll 3, Noll 1"),
    saved(MIXING[:, ORDER], "rows: D1 D2 D3, columns: Z2 Z3 Z1"), saved(MIXING, "detectors D2 D1 D3"),
    saved(MIXING, "Z3 leaks into Z1"), pd.DataFrame(MIXING).to_csv(index=False), pd.DataFrame(MIXING).to_csv(),
    pd.DataFrame(MIXING).to_csv(header=False), pd.DataFrame(MIXING).to_string(), str(MIXING),
    pd.DataFrame(MIXING, columns=MODES).assign(note=["new", "", "checked"]).to_csv(index=False),
    pd.DataFrame(MIXING).to_csv(index=False, sep=";", decimal=","), text(MIXING + 0j),
    "\n".join(str(tuple(row)) for row in MIXING.tolist())])
def test_real_mixing(content):
    assert_same("mixing", content, MIXING)


@cases("content", [
    saved(COMPLEX[:, ORDER], "Z2 Z3 Z1"), pd.DataFrame(COMPLEX).to_csv(index=False),
    text([f"{z.real} {'+-'[int(z.imag < 0)]} {abs(z.imag)}*I" for z in row] for row in COMPLEX)])
def test_complex_mixing(content):
    assert_same("mixing", content, COMPLEX)


def test_a_first_row_of_0_and_1():
    assert_same("mixing", pd.DataFrame(MIXING[:2, :2]).to_csv(index=False), MIXING[:2, :2], TWO)
    assert_same("mixing", "0,1\n1,0", [[0.0, 1.0], [1.0, 0.0]], TWO)
    for content in "0,1\n0.5,0.5", "0,1\n0.7,0.0\n0.7,0.0":
        assert_refused("mixing", content, ":1: the first row may be a header", TWO)


@cases("content, cause", [
    ("0.2,0.2,0\n0.2,(0.24),0", ':2: "(0.24)" in column 2 is ambiguous'),
    ("(0.2),(0.2),(0.1)\n0.2,0.2,0", ':1: "(0.2)" in column 1 is ambiguous'),
    ("0,2;(2,4e-1);0", ':1: "(2,4e-1)" in column 2 is ambiguous'), ("0.2 (0.1j) 0", ':1: "(0.1j)" in column 2 is'),
    *((f"0.2,{cell},0", f':1: "{cell}" in column 2 is not one number') for cell in ("-(0.2+0.1j)", "0.1*2", "0.1 2")),
    *((f"0.1,0.2,0\n{row}\n0,0,0.1", f':2: the bracket "{mark}"') for row, mark in (
        ("(0.7,0,0", "("), ("0,0.7),0", ")"), ("0,[0.7,0", "["), ("0,0,(0.1+0.2j", "("), ("(0,0,0.7]", "("),
        ("0,((0.1+0.2j),0", "("))),
    ("[[0.1 0.2 0]\n [0.2 0.1 0]", ':1: the bracket "["'), ("0.1 0.2 0\n0.2 0.1 0 ]", ':2: the bracket "]"'),
    ("Z1,Z2,Z3\n,0.2,0.1\n0.1,0.2,0.1", ':2: "" in column 1 is not'),
    ("0.2,0.[1],0", ':1: "0.[1]" in column 2 is not one number'),
    (saved(MIXING, "Z2 Z3 Z4"), ': the label "Z4"'), (saved(MIXING, "Z2 Z3 other_one"), ': the label "other_one"'),
    (saved(MIXING, "first Z2, then Z3, and last Z1"), ":1: the title"), (saved(MIXING, "Z3 Z1"), ":1: the title")])
def test_bad_mixing(content, cause):
    assert_refused("mixing", content, cause)


def test_commented_names_of_other_sorters():
    assert_same("mixing", saved(MIXING[:, ORDER], "HG10 HG_01 TEM00"), MIXING, HERMITE)
    assert_same("background", saved([[0.2, 0.1]], "odd even"), [[0.1, 0.2]], PARITY + " remainder=false")
    leak = np.array([[0.9, 0.02, 0.2], [0.07, 0.95, 0.1], [0.03, 0.03, 0.7]])
    assert_same("crosstalk", saved(leak[ORDER][:, ORDER], "HG10 HG01 HG00"), leak, HERMITE)
    assert_refused("mixing", saved(MIXING, "HG00 HG20 HG02"), ': the label "HG20"', HERMITE)


@cases("content", [
    saved([TURNED], "Z2 rest Z3 Z1"), saved(TURNED, "Z2 rest Z3 Z1"), saved([TURNED], "dark counts of D2, D4, D3, D1"),
    "Z1,Z2,Z3,rest,note\n0.001,0.002,0.004,0.008,checked", "Z1,Z2,Z3,rest\n-,-,-,-\n0.001,0.002,0.004,0.008",
    "dark,mode\n0.002,Z2\n0.008,rest\n0.004,Z3\n0.001,Z1", "0,008;rest\n0,002;Z2\n0,004;Z3\n0,001;Z1\n",
    TURNED.to_csv(), TURNED.to_csv(sep=";", decimal=","), pd.DataFrame([BACKGROUND.values]).to_csv(index=False),
    pd.Series(BACKGROUND.values).to_csv(), pd.Series(BACKGROUND.values).to_csv(header=False),
    "0,001\n0,002\n0,004\n0,008\n", "dark\r\n1,0E-03\r\n2,0E-03\r\n0,004\r\n0,008\r\n",
    *(TURNED.to_csv(sep=mark, decimal=",", header=False) for mark in ";\t"),
    '"0,001"\n"0,002"\n"0,004"\n"0,008"\n', "# Z2 rest Z3 Z1\n0,002\n0,008\n0,004\n0,001"])
def test_background(content):
    assert_same("background", content, [BACKGROUND])


def test_background_of_two_detectors_and_channels():
    words = PARITY + " remainder=false bandwidth=0.2 channels=2"
    assert_same("background", "0,01\n0,02", [[0.01, 0.02]], words)
    assert_same("background", "dark,mode\n0.02,odd\n0.01,even", [[0.01, 0.02]], words)
    assert_refused("background", "0,1\n0,2", ":1: the comma is ambiguous", words)
    assert_refused("background", "0,1\n0.1,0.2", ":1: the first row counts up", words)


@cases("content, cause", [
    ("0.1o\n0.2\n0.4\n0.8", ':1: "0.1o" is not a number'), ("0.1\n0.2o\n0.4\n0.8", ':2: column 1: "0.2o" is not'),
    ("0.1\n0.2\n0.4\n0.8o", ':4: column 1: "0.8o" is not'), ("0,1\n0,2o\n0,4\n0,8", ':2: column 1: "0,2o" is not'),
    ("(0.1),0.2,0.4,0.8", ':1: "(0.1)" is not'), ("0.1,0.2,0.4o,0.8", ':1: column 3: "0.4o" is not'),
    ("Z1,0.1o\nZ2,0.2\nZ3,0.4\nrest,0.8", ':1: "0.1o" is not'), ("0.1,,0.4,0.8", ":1: column 2: the cell is empty"),
    ("Z1,0.1\nZ2,0.2o\nZ3,0.4\nrest,0.8", ':2: column 2: "0.2o" is not'), ("0.1\n0,2\n0.4\n0.8", ":2: "),
    ("# dark\n0.1\n-0.2\n0.4\n0.8", ":3: a value is negative"), ("0.1,0.2,0.4", ":1: it has 3 values"),
    ("#DIV/0!,0.2,0.4,0.8", ':1: "#DIV/0!" is not'), ("mode,dark\nZ1,\nZ2,0.2\nZ3,0.4\nrest,0.8", ':2: "" is not'),
    (saved([TURNED], "Z2 Z3 Z1"), ":1: the title")])
def test_bad_background(content, cause):
    assert_refused("background", content, cause)


def test_background_of_a_camera():
    words, image = "size=0.3 x0=0.1 measure=camera pixel=0.3 pixels=4", np.arange(16).reshape(4, 4)**2 / 1e4
    for options in {"index": False}, {"header": False}:
        assert_same("background", pd.DataFrame(image).to_csv(**options), image, words)
    assert_refused("background", text(image).replace(b"0.0025", b""), ":2: column 2: the cell is empty", words)


@cases("content", [
    *(f"{title}\n{ROWS}" for title in (
        "wavelength (nm),photons (s-1 cm-2 nm-1)", "lambda,Irradiance (photons/s/m2/nm)", "wl,count rate / Hz",
        "wavelength,photon irradiance", "wavelength,flux", "wavelength,w", "0,1", "wavelength,photons\nnm,1/nm",
        "# converted from W/m2/nm and wavenumbers\nwavelength,photons", "Power,5 mW\nFrequency,50 Hz",
        "# J. M. Smith, W. M. Keck Observatory\n# lamp at 1000 W/m2 w/ a filter\n# Resolution (cm-1): 4")),
    *(ROWS + footer for footer in ("[EndOfFile]", "\nIntegration time,100\nDate,2020-01-05\n", "4 rows written")),
    "Pixels: 4\n>>>>>Begin Spectral Data<<<<<\n" + ROWS.replace(",", "\t") + ">>>>>End Spectral Data<<<<<\n",
    "#XAxisUnit;nm_air\n[Data]\n" + ROWS.replace(",", ";").replace(".", ",") + "[EndOfFile]\n",
    "photons,wavelength (nm)\n" + text(SPECTRUM[:, ::-1]).decode(), pd.DataFrame(SPECTRUM).to_csv(header=False),
    pd.DataFrame(SPECTRUM).to_csv(), pd.DataFrame(SPECTRUM.T, ["wavelength", "photons"]).to_csv(header=False)])
def test_spectrum(content):
    assert_same("spectrum", content, SPECTRUM)


def test_wavelengths_that_count_up():
    words = BAND.replace("1um", "2.5um")
    assert_same("spectrum", "1,5\n2,3\n3,4\n4,1", [[1000, 5], [2000, 3], [3000, 4], [4000, 1]], words)


@cases("title", [
    "Wavelength (nm),Irradiance (W/m2/nm)", "WAVELENGTH,FLUX (erg/s/cm2/A)", "nm,µW cm⁻² nm⁻¹", "wl,F_lambda",
    "wl,photon flux [W m^-2 nm^-1]", "# wavelength (nm) flux (Jy)", "wl,Power (mW)", "wl,AB mag", "wl,photons/s/Hz",
    "wl,1e-17 erg/s/cm2/A", "# Spectral flux in W/m2/nm, measured in May", "YUNITS,mW\n[Data]", "wl,flux_w_m2_nm",
    "# Wavelength (nm) Optical power (mW)", "wl,W·m⁻²·nm⁻¹",
    "# - {name: flux, unit: W / (nm m2), datatype: float64}\n# a\n# b\n# c\n# d\nwavelength,flux"])
def test_spectra_that_are_not_photons(title):
    said = subray("point", *arguments("spectrum", f"{title}\n{ROWS}", ""), code=2).stderr
    assert "table.txt:1: the title" in said and "not photons per unit wavelength" in said


@cases("title", [
    "wavenumber (cm-1),counts", "Wavelength (cm⁻¹),counts", "# frequency photons", "nu [THz],n", "k,photons",
    "Photon energy (eV),counts", "##XUNITS=1/CM\n##YUNITS=COUNTS", "# wavenumbers and their counts"])
def test_spectra_that_are_not_over_wavelength(title):
    said = subray("point", *arguments("spectrum", f"{title}\n{ROWS}", ""), code=2).stderr
    assert "table.txt:1: the title" in said and "no wavelength" in said


@cases("content, cause", [
    (ROWS.replace("2.25", ""), ":2: row 2 of the numbers, at 950, is missing"),
    (ROWS.replace("950.0", ""), ":2: row 2 of the numbers: the wavelength is missing"),
    (ROWS.replace("0.75", "0.7s"), ':4: column 2: "0.7s"'), (ROWS.replace("1300", "13o0"), ':4: column 1: "13o0.5"'),
    (ROWS + "second scan\n" + ROWS, ":5: "), ("wl,n\n" + ROWS.replace("1.8", "-1.8"), ":4: row 3 of the numbers"),
    ("wl,n\nabout " + ROWS, ':2: column 1: "about 800.5"'),
    (ROWS.replace("800.5", "#DIV/0!"), ":1: row 1 of the numbers: the wavelength is missing"),
    ("wavelength,flux\nnm,W/m2/nm\n" + ROWS, ":2: the title")])
def test_bad_spectrum(content, cause):
    assert_refused("spectrum", content, cause)
