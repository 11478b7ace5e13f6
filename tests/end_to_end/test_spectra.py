"""Spectra as instruments, catalogues and astropy write them: each gives the right numbers, or is refused."""
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from numpy.testing import assert_allclose
from pictures import text, written
from program import point, subray
from sweeps import refusal, scene, swept

NM = np.array([400.0, 500, 530, 560, 610, 700])
LIGHT = np.array([0.125, 0.25, 0.875, 0.625, 0.125, 0.0625])
OTHER = NM / 700
PAIR = "pair size=0.4 wavelength=550nm bandwidth=0.2 measure="
BAND = ["wavelength = '550 nm'", "bandwidth = 0.2"]


def rows(*columns, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in zip(*columns))


ROWS, TABBED = rows(NM, LIGHT), rows(NM, LIGHT, mark="\t")


def right_qfi(nm=NM, light=LIGHT, low=0.9, high=1.1):
    """A pair's QFI is π² times the mean of k², here by Gauss's rule on each row."""
    ends = np.unique(np.clip([*nm, 0, np.inf], 550 / high, 550 / low))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    at = ends[:-1, None] + np.diff(ends)[:, None] * (1 + nodes) / 2
    photons = np.interp(at, nm, light, 0, 0) * np.diff(ends)[:, None] * weights
    return np.pi**2 * np.sum(photons * (550 / at)**2) / photons.sum()


def arguments(content, column, words):
    Path("s.dat").write_bytes(content.encode() if isinstance(content, str) else content)
    return [*PAIR.split(), f"spectrum=s.dat[{column}]" if column else "spectrum=s.dat", *words.split()]


def qfi(content, column="", words=""):
    return point(*arguments(content, column, words))["qfi"].item()


def said(content, column="", words=""):
    return subray("point", *arguments(content, column, words), code=2).stderr


def cases(names, values):
    return pytest.mark.parametrize(names, values, ids=range(len(values)))


def table_hdu(*columns, kind=fits.BinTableHDU, name=None):
    """Each column is its title, unit and values, and perhaps its format."""
    made = [fits.Column(title, (*form, "D")[0], unit, array=values) for title, unit, values, *form in columns]
    return kind.from_columns(made, name=name)


def fits_tables(*tables):
    return written(fits.HDUList([fits.PrimaryHDU(), *tables]).writeto)


def fits_table(*columns, **options):
    return fits_tables(table_hdu(*columns, **options))


def ecsv(wavelength_unit, unit, values, scale=1, name="flux", description=None, meta=None, **options):
    table = Table({"wavelength": NM * scale})
    table["wavelength"].unit = wavelength_unit
    table[name] = MaskedColumn(values, unit=unit, description=description, meta=meta)
    table.add_row([800 * scale, 1])
    table[name].mask[6] = True
    table.meta["comments"] = ["Sirius A, once in W/m2/nm"]
    table.write(file := io.StringIO(), format="ascii.ecsv", **options)
    return file.getvalue()


DYES = rows(["wavelength", 300, *NM], ["EGFP ex", "", *OTHER], ["EGFP em", "", *LIGHT], ["mCherry OD", 1, *[""] * 6])
ORDERS = fits_tables(table_hdu(("WAVE", "nm", NM), ("N", "count", OTHER), name="BLUE"),
                     table_hdu(("WAVE", "nm", NM), ("N", "count", LIGHT), name="RED"))


@cases("content, column", [
    (rows([300, 350, *NM, 800, 850, 900], ["#DIV/0!", "#N/A", *LIGHT, "-1.#IND", "∞", "-Infinity"]), ""),
    (ORDERS, "red"), (ORDERS, "2"), (ORDERS, "RED][N"), (ORDERS, "2][WAVE,N"),
    (fits_table(("WAVE", "nm", [NM], "PD()"), ("FLUX", "PHOTLAM", [LIGHT], "PD()")), ""),
    (rows([300, 350, *NM, 800, 900], [-0.02, "", *LIGHT, "NaN", -1e-3]), ""),
    (rows([450, *NM[1:]], ["", *LIGHT[1:]]), ""), (rows([800, *NM[::-1]], [-1, *LIGHT[::-1]]), ""),
    (DYES, "EGFP em"), (DYES, "egfp EM"), (DYES, "3"), (DYES.replace(",", "\t"), "EGFP em"),
    (DYES.replace(",", ";").replace(".", ","), "EGFP em"), (DYES, "wavelength, EGFP em"),
    ("wl\ta\tb\n" + "".join(f"{at}\t\t\n" for at in range(300, 390)) + rows(NM, [""] * 6, LIGHT, mark="\t"), "b"),
    ("# wave flux error\n" + rows(NM, LIGHT, OTHER, mark="  "), "flux"),
    ("Pixel,Wavelength (nm),Sum [counts],Flag\n" + rows(range(1, 7), NM, LIGHT, ["ok"] * 6), "Sum [counts]"),
    ("Wave;Dark;Sample\n[nm];[counts];[counts]\n" + rows(NM, OTHER, LIGHT, mark=";"), "Sample"),
    ("nm,A,nm,B\n" + rows([1, 2, *[""] * 4], [1, 1, *[""] * 4], NM, LIGHT), "B"),
    (",Wavelength (nm),% Transmission\n" + rows(["", "", "Item FB550", "", "Typical", ""], NM, LIGHT), ""),
    (TABBED + "0.00\t0.00\n" * 3, ""),
    (rows("abcdef", NM, LIGHT), ""), ('"wl" "n"\n' + rows([f'"{i}"' for i in range(1, 7)], NM, LIGHT, mark=" "), ""),
    (pd.DataFrame({"wl": NM, "n": LIGHT}, [3, 5, 8, 9, 11, 12]).to_csv(), ""),
    (pd.DataFrame({0: NM, 1: LIGHT}).to_string(), ""), (rows([""] * 6, NM, LIGHT, [""] * 6), ""),
    ("Data File\r\nUser: \0\0\0\0\r\nSerial: USB4\0\r\n>>>>>Begin Spectral Data<<<<<\r\n\0" + TABBED, ""),
    ("#Thorlabs FTS\n[SpectrumHeader]\n#XAxisUnit;nm_air\n#YAxisUnit;intensity\n[Data]\n"
     + rows([*NM, 6000], [*LIGHT, 0], mark=";") + "[EndOfFile]\n", ""),
    ("Blocking: optical density 6\nData format: Wavelength (nm) <tab> Transmission (0 to 1)\n" + TABBED, ""),
    ("# absorbance under 0.1\nwavelength,emission\n" + ROWS, ""), (rows(NM * 10, LIGHT, mark=" "), ""),
    *((f"{title}\n{ROWS}", "") for title in (
        "# wavelength and counts of Sirius A", "Wavelength table for Sirius A", "# Sirius A", "A,B", "# A star",
        "# Sirius (A) spectrum", "# taken at the 4 m telescope", "# slit of 20 um", "Sirius A,counts",
        "wavelength,A", "Wavelength,M", "wl,Spectral density")),
    *((f"{title}\n" + rows([500, *NM * 10], [0, *LIGHT]), "") for title in (
        "wavelength (A),n", "# lambda/Å counts", "wave_AA,n", "wl,n\nÅ,1/Å", "# Wavelength in Angstroms and photons")),
    (written(np.save, np.array([NM, OTHER, LIGHT]).T), "3"),
    (ecsv("nm", None, LIGHT), ""), (ecsv("um", "ph / (s m2 um)", LIGHT, 1e-3, delimiter=","), ""),
    (ecsv("Angstrom", "1e-17 erg / (s cm2 Angstrom)", LIGHT / NM, 10, description="of a star, " * 9), ""),
    (ecsv("nm", "mJy", LIGHT * NM, meta={"unit": "K"}), ""),
    (fits_table(("WAVELENGTH", "ANGSTROMS", NM * 10), ("FLUX", "FLAM", LIGHT / NM), ("STATERROR", "FLAM", OTHER)), ""),
    (fits_table(("ERROR", "", OTHER), ("WAVELENGTH", "nm", NM, "J"), ("THROUGHPUT", "TRANSMISSION", LIGHT, "E")), ""),
    (gzip.compress(fits_table(("WAVE", "nm", NM), ("FLUX", "FLAM", OTHER), ("SKY", "PHOTLAM", LIGHT))), "sky"),
    (fits_table(("ORDER", "", [1], "J"), ("WAVE", "nm", [NM], "6D"), ("FLUX", "Jy", [LIGHT * NM], "6D")), ""),
    (fits_table(("WAVE", "nm", NM, "F8.2"), ("N", "count", LIGHT, "F8.4"), kind=fits.TableHDU), "")])
def test_files_that_hold_the_same_light(content, column):
    assert qfi(content, column) == pytest.approx(right_qfi(), rel=1e-11)


@cases("content, words, cause", [
    *((f"{title}\n" + rows(NM, -np.log10(LIGHT)), "spectrum_quantity=optical_density", "spectrum_quantity")
      for title in ("Wavelength (nm),Optical Density", "nm,OD", "wl,Absorbance (AU)", "Wavelength,Abs.",
                    "nm,O.D.", "nm,Density", "nm,SampleAbsorbance", "nm,Absorbances", "nm,Extinktion",
                    "#YAxisUnit;absorbance\n[Data]", "Data format: Wavelength (nm) <tab> OD\na\nb\nc",
                    "Data from Absorbance_01.txt Node\n>>>>>Begin Spectral Data<<<<<")),
    ("wl,W/m2/nm\n" + rows(NM, LIGHT / NM), "spectrum_quantity=f_lambda", "spectrum_quantity"),
    ("wl,Jy\n" + rows(NM, LIGHT * NM), "spectrum_quantity=f_nu", "spectrum_quantity"),
    (ecsv("nm", "W / m2", LIGHT), "spectrum_quantity=photons", '"W / m2"'),
    (ecsv("nm", "mag(AB)", LIGHT), "spectrum_quantity=photons", "spectrum_quantity"),
    (ecsv("nm", None, -np.log10(LIGHT), name="absorbance"), "spectrum_quantity=optical_density", "absorbance"),
    (fits_table(("WAVE", "nm", NM), ("FLUX", "", LIGHT / NM)), "spectrum_quantity=f_lambda", "has no unit"),
    (ecsv("THz", None, LIGHT), "spectrum_unit=nm", "spectrum_unit"),
    ("# Sirius A\n" + rows([*NM, 6000], [*LIGHT, 1]), "spectrum_unit=nm", "spectrum_unit"),
    (rows(NM * 1000, LIGHT), "spectrum_unit=pm", "spectrum_unit"),
    (rows([*NM[:3], 545, *NM[3:]], [*LIGHT[:3], "", *LIGHT[3:]]), "spectrum_clip=true", "s.dat:4: row 4")])
def test_a_refusal_names_the_key_that_settles_it(content, words, cause):
    message = said(content)
    assert cause in message and words.split("=")[0] in message
    assert qfi(content, "", words) == pytest.approx(right_qfi(), rel=1e-11)


def test_clipping():
    content = rows([490, 520, 530, 560, 590, 600], ["", 1, -0.5, 2, 1, ""])
    assert qfi(content, "", "spectrum_clip=true") == pytest.approx(right_qfi([520, 530, 560, 590], [1, 0, 2, 1]), 1e-11)
    assert "spectrum_clip" in said(rows([520, 590], [1, 1]))


def test_a_negative_row_beside_the_band():
    assert qfi(rows([400, 520, 700], [-0.1, 1, 1])) == pytest.approx(right_qfi([400, 520, 700], [-0.1, 1, 1]), 1e-11)
    assert "s.dat:1: row 1 of the numbers, at 400, is negative" in said(rows([400, 520, 700], [-9, 1, 1]))


@cases("content, column, cause", [
    (DYES, "", 'it has 4 columns, "wavelength", "EGFP ex", "EGFP em"'), (DYES, "EGFP", 'no column is titled "EGFP"'),
    (DYES, "mCherry OD", "spectrum_quantity"), (DYES, "wavelength", "no other column"),
    (ORDERS, "GREEN][N", "[1] BLUE, [2] RED"), (ROWS, "1][2", "only a FITS file"),
    (ROWS.replace("0.875", "#N/A"), "", "s.dat:3: row 3 of the numbers, at 530, is missing"),
    (ROWS, "flux", "no column is titled"), ("wl,n,n\n" + rows(NM, LIGHT, OTHER), "n", "several columns"),
    (rows(range(1, 7), NM, LIGHT), "3", "[WAVELENGTHS,SPECTRUM]"),
    (rows(NM, OTHER, LIGHT, mark=" ").replace(" 0.8 ", " "), "2", "s.dat:4: this row has 2"),
    (ROWS.replace("0.875", "0.8\0\0"), "", "not a text file"), (ROWS.replace("530", "\0\0\0"), "", "not a text file"),
    (fits_table(("flux", "FLAM", LIGHT), ("loglam", "", np.log10(NM)), ("ivar", "", OTHER)), "", "no other column"),
    (fits_table(("WAVE", "nm", NM), ("FLUX", "FLAM", LIGHT))[:5800], "", "cut short"),
    (ecsv("nm", None, LIGHT, serialize_method="data_mask"), "", "mask is a column"),
    (written(fits.PrimaryHDU(LIGHT).writeto), "", "holds a table"), ("<?xml version='1.0'?>", "", "VOTable")])
def test_refusals(content, column, cause):
    assert cause in said(content, column)


@pytest.mark.parametrize("column", ["", "N"])
def test_several_fits_tables_are_announced(column):
    assert "[1] BLUE, [2] RED; the first is taken" in subray("point", *arguments(ORDERS, column, "")).stderr


def test_the_keys_are_never_ignored():
    disk = ["shape = 'disk'", "size = 0.3", *BAND]
    Path("s.csv").write_text(ROWS)
    for lines, cause in [(["spectrum_unit = 'nm'"], "applies only with spectrum"),
                         (["spectrum = 'k'", "spectrum_clip = true"], "not a formula"),
                         (["spectrum = 's.csv'", "spectrum_unit = 'mas'"], "is an angle"),
                         (["spectrum = 's.csv'", "spectrum_quantity = 'flux'"], "f_lambda"),
                         (["spectrum = 's.csv'", "versus = { spectrum_unit = 'nm' }"], "in the same table")]:
        assert cause in refusal(*(disk if len(lines) > 1 else disk[:2] + BAND[1:]), *lines)
    assert "overrules s.dat, which says µm" in subray(
        "point", *arguments("wl (um),n\n" + ROWS, "", "spectrum_unit=nm")).stderr


def test_a_component_and_a_second_hypothesis_have_their_own_keys():
    Path("clean.csv").write_text(ROWS)
    Path("dyes [1].csv").write_text("wl,other,F\n" + rows(NM, OTHER, LIGHT / NM))
    clean, chosen = "spectrum = 'clean.csv'", "spectrum = 'dyes [1].csv[F]', spectrum_quantity = 'f_lambda'"
    one, other = swept(*([scene("shape = 'point'", f"shape = 'point', x0 = 0.3, {keys}"), *BAND, "estimate = ['x0']",
                          "measure = []", f"versus = {{ {keys} }}"] for keys in (clean, chosen)))
    for name in "qfi", "quantum_chernoff":
        assert_allclose(other[name], one[name], rtol=1e-9)


@pytest.mark.parametrize("save", [text, lambda table: written(np.save, table), lambda table: written(np.save, table.T)])
def test_many_noisy_rows(save):
    nm = np.linspace(450, 650, 100_001)
    light = np.random.default_rng(1).poisson(20 * np.interp(nm, NM, LIGHT)) - 5.0 * (nm < 490)
    assert qfi(save(np.column_stack([nm, light]))) == pytest.approx(right_qfi(nm, light), rel=1e-12)


TWO_DYES = scene("shape = 'point', x0 = '-d', spectrum = 'a.npy'", "shape = 'point', x0 = 'd', spectrum = 'b.npy'")
DISK = "shape = 'disk'\nsize = 0.3\nspectrum = 'a.npy'"


@pytest.mark.parametrize("lines", [
    [DISK, "channels = 3", "measure = ['zernike:1-6', 'achromatic']"], [DISK, "sky = 0.01"],
    [DISK, "occupation = 2"], [DISK, "versus = { size = 0.2, spectrum = 'b.npy' }"],
    [TWO_DYES, "parameters = { d = 0.2 }", "estimate = ['d']", "measure = ['zernike:1-6', 'achromatic']"],
    [TWO_DYES.replace("'b.npy'", "'k^d'"), "parameters = { d = 0.2 }", "estimate = ['d']"]],
    ids=["channels", "sky", "occupation", "versus", "scene", "formula"])
def test_rows_on_the_lines_between_others_change_nothing(lines):
    """A short table is summed row by row, and a long one is not."""
    coarse = np.linspace(480, 630, 51)
    curves = np.random.default_rng(2).uniform(0.2, 1, (2, 51)) * np.exp(-((coarse - [[530], [570]]) / 60)**2)
    results = []
    for nm in coarse, np.linspace(480, 630, 10_001):
        for name, light in zip("ab", curves):
            np.save(name, np.column_stack([nm, np.interp(nm, coarse, light)]))
        results += swept([*lines, *BAND, *([] if "measure" in lines[-1] else ["measure = ['zernike:1-6']"])])
    for name in {"qfi", "cfi", "quantum_chernoff", "chernoff"} & results[0].keys():
        assert_allclose(results[1][name], results[0][name], rtol=1e-6 if "chernoff" in name else 2e-9)
