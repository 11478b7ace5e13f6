"""Throughput, photon rates, exposure times, and the units of precision, parameters and phases."""
import io
import json
import shutil

import h5py
import numpy as np
import pandas
import pytest
import xarray
from numpy.testing import assert_allclose
from program import grid, point, subray, write
from scipy.special import j0, j1, jv

MAS = np.pi / 648e6
# Photons a second, a square metre and a unit of relative bandwidth, at AB magnitude 0.
ZERO_POINT = 3631e-26 / 6.62607015e-34
STAR = "disk size=2mas wavelength=550nm diameter=8m measure=[]"
BAND = f"{STAR} bandwidth=0.2 magnitude=10"
BINARY = 'scene components=[{shape="point"},{shape="point",x0="d"}] measure=zernike:1-3'
TELESCOPE = "wavelength=1um diameter=6m"


def at(words):
    return point(*words.split())


def printed(words):
    return [" ".join(line.split()) for line in subray("point", *words.split()).stdout.splitlines()]


def swept(*lines):
    subray("run", write("s.toml", grid('name = "g"', *lines)), "--overwrite")
    return xarray.load_dataset("s.h5", group="g")


def in_first_mode(x):
    return (2 * j1(2 * np.pi * x) / (2 * np.pi * x))**2


@pytest.mark.parametrize("noise", ["", "background=0.1", "sky=0.2"])
def test_throughput_is_the_sources_light_alone(noise):
    got = at(f"point x0=0.3 measure=zernike:1 remainder=false {noise}")
    assert_allclose(got["throughput"], in_first_mode(0.3), 1e-10)


def test_throughput_of_ideals_bands_and_cameras():
    assert at("disk size=0.3 measure=zernike:1-3,parity,zernike,direct,achromatic")["throughput"] == [1] * 5
    assert_allclose(at("disk size=0.3 measure=zernike sky=0.1")["throughput"], 1, 1e-10)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    k = 1 + 0.2 * nodes
    want = np.average(in_first_mode(0.3 * k), weights=weights * k**2)
    for channels in (1, 3):
        got = at(f"point x0=0.3 measure=zernike:1 remainder=false bandwidth=0.4 spectrum=k^2 channels={channels}")
        assert_allclose(got["throughput"], want, 1e-10)
    # The camera's square lies between two circles, whose light Rayleigh's formula gives.
    inner, outer = (1 - j0(2 * np.pi * r)**2 - j1(2 * np.pi * r)**2 for r in (1, 2**0.5))
    assert inner < at("point measure=camera pixel=0.25 pixels=8 background=0.01")["throughput"][0] < outer


def test_throughput_of_a_vanishing_source():
    """The tilt modes get (π d/2)² of a pair's light, at a separation d."""
    for size in (0, 1e-30, 1e-6):
        got = at(f"pair size={size} measure=zernike:2-3,zernike:1 remainder=false")
        assert_allclose(got["throughput"], [(np.pi * size / 2)**2, 1], 1e-9)


@pytest.mark.parametrize("keys, area", [
    ("", np.pi), ("obstruction=0.3", np.pi * 0.91),
    ("obstruction=0.3 waist=0.7", np.pi * 0.49 / 2 * (np.exp(-0.18 / 0.49) - np.exp(-2 / 0.49))),
    ("obstruction=0.3 waist=0.7 spiders={count=1,width=0}",
     np.pi * 0.49 / 2 * (np.exp(-0.18 / 0.49) - np.exp(-2 / 0.49))),
    ("pupil=mask.npy pupil_width=2", 1 + 3 / 4)])
def test_a_magnitude_counts_the_area_that_transmits(keys, area):
    np.save("mask.npy", [[0.8, 0.4], [0.4, 0.4]])
    assert_allclose(at(f"{BAND} {keys}")["rate"], ZERO_POINT * 1e-4 * 0.2 * 16 * area, 1e-11)


def test_a_magnitude_is_taken_at_the_bands_centre():
    flat, mean = at(BAND)["rate"], 1 + 0.1**2 / 3
    assert_allclose(at(f"{BAND} spectrum=7*k^2")["rate"], flat * mean, 1e-12)
    parts = 'components=[{shape="point",flux=3},{shape="point",x0=5,spectrum="k^2"}]'
    scene = at(f"scene {parts} wavelength=550nm diameter=8m unit=mas measure=[] bandwidth=0.2 magnitude=10")
    assert_allclose(scene["rate"], flat / (0.75 + 0.25 / mean), 1e-12)
    # A preset has its diameter even where the lengths are in λ/R.
    assert_allclose(at("point telescope=lbt measure=[] bandwidth=0.01 magnitude=0")["rate"],
                    ZERO_POINT * 0.01 * 2 * np.pi * 4.2**2, 1e-11)


def test_times_in_a_sweep_and_its_table():
    data = swept('shape = "pair"', 'size = "10mas"', 'wavelength = "1um"', 'diameter = ["4m", "8m"]',
                 "bandwidth = 1e-6", "magnitude = [5, 10]", 'precision = "100uas"', "versus = { size = 0 }",
                 'measure = ["zernike:1-3"]', "error_probability = 0.01")
    radius = data.diameter / 2
    rate = ZERO_POINT * 10**(-0.4 * data.magnitude) * 1e-6 * np.pi * radius**2
    assert_allclose(data.rate / rate, 1, 1e-12)
    # A pair's QFI on its separation is π² in λ/R.
    assert_allclose(data.seconds_needed[..., 0, 0] * rate * (np.pi * 0.1 * MAS * radius / 1e-6)**2, 1, 1e-9)
    assert_allclose(data.seconds_to_detect * rate * data.chernoff, np.log(50), 1e-12)
    assert_allclose(data.quantum_seconds_to_detect * rate * data.quantum_chernoff, np.log(50), 1e-12)
    assert (data.rate.units, data.magnitude.units, data.seconds_needed.units) == ("1/s", "mag", "s")
    assert data.attrs["precision"] == "100 µas"
    table = pandas.read_csv(io.StringIO(subray("export", "s.h5").stdout))
    assert_allclose(table["seconds_needed[zernike:1-3,size]"], data.seconds_needed[..., 1, 0].values.ravel())
    assert {"rate", "throughput[zernike:1-3]", "seconds_to_detect[zernike:1-3]"} <= set(table)


def test_a_rate_is_an_axis():
    data = swept('shape = "pair"', "size = 0.5", "rate = [10, 1000]", 'precision = "1%"', "measure = []")
    assert_allclose(data.seconds_needed.squeeze(), 1 / (np.pi * 0.005)**2 / np.array([10, 1000]), 1e-9)
    assert swept('shape = "pair"', "size = 0.5", 'rate = "10/s"').rate.units == "1/s"


def test_times_are_printed_as_a_person_would():
    photons = 1 / (np.pi * 0.005)**2
    times = {"5 ms": 0.005, "90 s": 90, "30 min": 1800, "40 h": 144000, "10 days": 864000, "3 years": 3 * 31557600}
    rates = ",".join(str(photons / seconds) for seconds in times.values())
    lines = printed(f"pair size=0.5 precision=1% measure=[] rate={rates}")
    assert [line.split(" ", 1)[1] for line in lines[lines.index("Time for an error of 1% in size") + 2:]] == list(times)
    lines = printed(f"pair size=0.5 precision=1% measure=zernike:3 remainder=false rate={photons} versus.size=0")
    assert {"quantum limit 1 s", "zernike:3 never", "zernike:3 0%"} <= set(lines)
    assert any(line.startswith("Time to tell it from versus") for line in lines)
    assert not any(line.startswith(("Throughput", "Time")) for line in printed("pair size=0.5 precision=1%"))


@pytest.mark.parametrize("keys, errors", [
    (f"size=5mas {TELESCOPE} estimate=size,angle,z0,x0 precision=0.002arcsec", [2, np.nan, np.nan, 2]),
    (f"size=5mas {TELESCOPE} estimate=size,angle precision=2deg", [np.nan, np.pi / 90]),
    ("size=0.3 estimate=size,angle,fraction precision=0.001rad", [np.nan, 0.001, np.nan]),
    ("size=0.2um wavelength=500nm numerical_aperture=0.5 estimate=size,z0,angle precision=5nm", [5e-3, 5e-3, np.nan]),
    (f"size=5mas {TELESCOPE} parameters.w=0.1waves aberration.Z5=w estimate=size,w precision=1nm",
     [np.nan, 2e-3 * np.pi])])
def test_an_absolute_precision(keys, errors):
    got = at(f"pair {keys} measure=[]")
    assert_allclose(np.array(got["photons_needed"][0], float), got["qcrb"] / np.square(errors), 1e-12)


def test_a_parameter_carries_its_unit():
    parts = 'components = [{ shape = "point" }, { shape = "point", x0 = "d*cos(t)", y0 = "d*sin(t)" }]'
    keys = ['shape = "scene"', parts, 'wavelength = ["1um", "2um"]', 'diameter = "6m"', 'measure = ["zernike:1-3"]']
    plain = swept(*keys, 'unit = "mas"', "parameters = { d = [10, 20, 30], t = 0.5 }", "versus.parameters.d = 5")
    for unit, first in (('unit = "mas"', "0.01arcsec"), ("", "10mas")):
        data = swept(*keys, unit, f'parameters.d = {{ from = "{first}", to = "0.03arcsec", count = 3 }}',
                     'parameters.t = "0.5rad"', 'versus.parameters.d = "5000uas"')
        assert list(data.d) == [10, 20, 30] and (data.d.units, data.t.units) == ("mas", "rad")
        assert list(data.parameter_unit) == ["mas", "rad"]
        for name in ("qfi", "cfi", "chernoff"):
            assert np.array_equal(data[name], plain[name])
    # One of two equal points moves. In λ/R that gives 2π², less the squared slope of their overlap.
    data = swept(*keys, 'parameters = { d = "20mas", t = 0 }', 'estimate = ["d"]')
    assert data.qfi.units == "mas^-2" and data.qcrb.units == "mas^2"
    scale = 3 * MAS / data.wavelength.values
    slope = 2 * jv(2, 40 * np.pi * scale) / (20 * scale)
    assert_allclose(data.qfi.squeeze(), (2 * np.pi**2 - slope**2) * scale**2, 1e-9)


@pytest.mark.parametrize("keys, value, unit", [
    (f"{TELESCOPE} unit=mas parameters.p=90deg", np.pi / 2, "rad"),
    ("wavelength=1mm diameter=1m unit=arcmin parameters.p=0.01deg", 0.6, "arcmin"),
    (f"{TELESCOPE} unit=mas parameters.p=1e-8rad", 1e-8 / MAS, "mas"),
    (f"{TELESCOPE} unit=mas parameters.p=0.01rad", 0.01, "rad"),
    (f"{TELESCOPE} unit=mas parameters.p=100nm", 0.2 * np.pi, "rad"),
    ("parameters.p=0.1waves", 0.2 * np.pi, "rad"),
    ("wavelength=1um numerical_aperture=0.5 parameters.p=0.1um", 0.1, "µm"),
    ("psf_sigma=100 parameters.p=20nm", 20, "nm")])
def test_what_a_parameters_unit_means(keys, value, unit):
    got = at(f'scene components=[{{shape="point",flux="1+p"}},{{shape="point",x0=1}}] measure=[] {keys}')
    assert got["p"] == pytest.approx(value, 1e-14) and got["parameter_unit"] == [unit]


def test_searches_and_fits_take_a_parameters_unit():
    keys = f"{BINARY} {TELESCOPE} unit=mas"
    plain, typed = (at(f"{keys} photons=1000 trials=20 {words}") for words in (
        "parameters.d=20 search.d=5,35", "parameters.d=20mas search.d=5mas,0.035arcsec"))
    assert np.array_equal(plain["ml_mse"], typed["ml_mse"])
    light = 1e6 * plain["probabilities"][:3]
    write("c.csv", "Z1,Z2,Z3,rest\n" + ",".join(f"{count:.0f}" for count in (*light, 1e6 - light.sum())))
    words = f"{keys} search.d=5mas,0.035arcsec --counts c.csv --json"
    fit = json.loads(subray("fit", *words.split()).stdout)
    assert fit["parameter_unit"] == ["mas"] and fit["fits"][0]["maxima"][0]["estimate"] == [pytest.approx(20, 1e-4)]
    words = f"{keys} search.rate=5,35 --counts c.csv --json".replace('"d"', '"rate"')
    assert json.loads(subray("fit", *words.split()).stdout)["fits"] == fit["fits"]


@pytest.mark.parametrize("name", ["rate", "magnitude", "throughput", "seconds_needed"])
def test_a_parameter_may_have_a_later_name(name):
    keys = ['shape = "disk"', "size = 0.3", 'precision = "1%"']
    want, got = (swept(*keys, f'brightness = "1 + {word}*r"', f"parameters.{word} = [0, 1]") for word in ("u", name))
    assert np.array_equal(got.qfi, want.qfi) and list(got[name]) == [0, 1]
    assert "time" not in subray("plot", "s.h5", "-o", "plots").stdout


def test_a_phase_in_any_unit():
    keys = "point x0=0.1 measure=zernike:1-6"
    want = [at(f"{keys} aberration.Z4={np.pi / share}")["cfi"] for share in (5, 10)]
    for typed in ("0.1waves", "36deg", f"{np.pi / 5}rad", "50nm wavelength=500nm", "50000pm wavelength=0.5um",
                  "w parameters.w=50nm wavelength=500nm"):
        assert_allclose(at(f"{keys} aberration.Z4={typed}")["cfi"], want[0], 1e-11, 1e-11)
    data = swept('shape = "point"', "x0 = 0.1", 'measure = ["zernike:1-6"]', 'aberration.Z4 = "50nm"',
                 'wavelength = ["500nm", "1um"]')
    assert_allclose(data.cfi, want, 1e-11, 1e-11)
    # A path is the same in every colour, as a phase at the band's centre is.
    assert_allclose(*(at(f"{keys} bandwidth=0.3 aberration.Z4={typed}")["cfi"]
                      for typed in ("0.1waves", "50nm wavelength=500nm")), 1e-11, 1e-11)


def test_jitter_may_name_the_unit():
    assert at(f"point {TELESCOPE} jitter=0mas measure=[]")["parameter_unit"][0] == "mas"


@pytest.mark.parametrize("name, stations, radius, longest", [
    ("chara", [0, -5.744 + 33.585j, 125.333 + 305.928j, 70.389 + 269.715j, -175.068 + 216.327j, -69.085 + 199.342j],
     0.5, 331),
    ("vlti", [-9.925 - 20.335j, 14.887 + 30.502j, 44.915 + 66.183j, 103.306 + 43.999j], 4.1, 130)])
def test_the_arrays(name, stations, radius, longest):
    """A point's QFI on its place is 16π²/λ² times the covariance of the light over the pupil."""
    stations = np.array(stations)
    assert round(abs(stations[:, None] - stations).max()) == longest
    got = at(f"point telescope={name} wavelength=2um unit=mas estimate=x0,y0 measure=[] bandwidth=1e-6 magnitude=0")
    covariance = np.cov([stations.real, stations.imag], bias=True) + radius**2 / 4 * np.eye(2)
    assert_allclose(got["qfi"], (4 * np.pi * MAS / 2e-6)**2 * covariance, 1e-9)
    assert_allclose(got["rate"], ZERO_POINT * 1e-6 * len(stations) * np.pi * radius**2, 1e-10)
    assert longest < got["diameter"] < longest * 2 / 3**0.5


def test_a_result_that_ends_with_cfi_error_is_reused():
    keys = ['shape = "disk"', 'measure = ["zernike:1-3"]']
    swept(*keys, "size = [0.1, 0.2]")
    with h5py.File(shutil.move("s.h5", "old.h5"), "r+") as file:
        del file["g/throughput"]
    subray("run", write("s.toml", grid('name = "g"', *keys, "size = [0.1, 0.2, 0.3]")), "--reuse", "old.h5")
    data = xarray.load_dataset("s.h5", group="g")
    assert np.isfinite(data.cfi_error).all() and np.array_equal(data.throughput[:, 0], [np.nan, np.nan, 1], True)


@pytest.mark.parametrize("keys, causes", [
    (f"{BAND} rate=5", ["magnitude", "rate"]),
    (f"{STAR} magnitude=5", ["magnitude", "bandwidth"]),
    (f"{STAR} magnitude=5 bandwidth=0,0.1", ["magnitude", "above 0"]),
    ("point magnitude=5 bandwidth=0.1", ["magnitude", "telescope or diameter"]),
    (f"{BAND} psf_sigma=5", ["magnitude", "psf_sigma"]),
    (f"{BAND} spectrum=(k-1)^2", ["magnitude", "no light at the band's centre"]),
    ("point rate=0", ["rate", "more than 0"]),
    ("point rate=5mas", ["rate", "no unit"]),
    (f"{STAR} precision=1nm", ["precision", "size is in mas"]),
    (f"{STAR} precision=1deg", ["precision", "no estimated parameter"]),
    (f"{STAR} precision=-1mas", ["precision", "more than 0"]),
    (f"{STAR} precision=1mas estimate=angle", ["precision", "angle is in rad"]),
    ("disk size=1 precision=1mas", ["precision", "lambda/R"]),
    ("point aberration.Z4=3mas", ["aberration.Z4", "no unit of a phase"]),
    ("point aberration.Z4=50nm", ["aberration.Z4", "needs wavelength"]),
    ("point aberration.Z4=0.1waves wavelength=1um", ["diameter is missing"]),
    ("point wavefront_noise.Z4=-5nm wavelength=1um", ["wavefront_noise.Z4", "at least 0"]),
    ("point wavefront_noise.Z4=0.1 psf_sigma=100nm", ["wavefront_noise", "psf_sigma"]),
    (f"disk size=1waves {TELESCOPE} unit=mas", ["size", "waves"]),
    ("disk size=1waves", ["size", "has a unit"]),
    (f"{BINARY} parameters.d=20mas", ["wavelength is missing"]),
    (f"{BINARY} parameters.d=20mas,3nm {TELESCOPE}", ["parameters.d", "a length"]),
    (f"{BINARY} parameters.d=20nm {TELESCOPE} unit=mas", ["x0", "is a phase"]),
    (f"{BINARY} parameters.d=20nm wavelength=1um", ["x0", "numerical_aperture"]),
    (f"{BINARY} parameters.d=0.01deg {TELESCOPE} unit=mas", ["x0", "is a turn"]),
    (f"{BINARY} parameters.d=20mas wavelength=1um numerical_aperture=1 unit=nm", ["parameters.d", "not angles"]),
    ("point aberration.Z4=w parameters.w=5nm wavelength=1um,2um", ["parameters.w", "one wavelength"]),
    ("point aberration.Z4=w parameters.w=5nm wavelength=1um numerical_aperture=1", ["aberration.Z4", "length in nm"]),
    (f'point spiders={{count=2,width="w"}} parameters.w=10nm {TELESCOPE} unit=mas', ["parameters.w", "in R"])])
def test_bad_input(keys, causes):
    message = subray("point", *keys.split(), code=2).stderr
    assert all(cause in message for cause in causes), message


def test_commands_without_times_do_not_take_a_rate_in_silence():
    assert "rate: applies only" in subray("modes", "disk", "size=0.2", "rate=5", "-o", "m.h5", code=2).stderr
    sweep = write("sweep.toml", grid('shape = "disk"', "size = 0.2", "rate = 5"))
    assert "rate: has no part" in subray("design", sweep, "--modes", "1", "-o", "m.h5").stderr
