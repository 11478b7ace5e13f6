"""subray modes behind any pupil and with any phase, and the pictures of a result's pupil."""
import shutil

import h5py
import numpy as np
import pytest
from program import DATA, grid, point, subray, write
from scipy.special import j1

TRIANGLE = 'apertures=[{shape="polygon",vertices=[[1,0],[-0.5,0.6],[-0.3,-0.7]]}]'
SCENE = ('scene components=[{shape="disk",size=0.01,flux="1-b"},{shape="point",x0="d",flux="b"}] '
         "parameters.d=0.3 parameters.b=1e-8")


def complex_array(file, name):
    return file[f"{name}_real"][()] + 1j * file[f"{name}_imag"][()]


def picture(group, name):
    levels = np.frombuffer(bytes.fromhex(group.attrs[name]), np.uint8)
    side, reach = round(len(levels) ** 0.5), float(group.attrs[f"{name}_reach"].split()[0])
    places = reach * ((2 * np.arange(side) + 1) / side - 1)
    return levels.reshape(side, side) / 255, *np.meshgrid(places, places)


@pytest.mark.parametrize("source", [
    "disk size=0.2 telescope=jwst", f"line size=0.4 angle=0.3 x0=0.1 estimate=size {TRIANGLE}",
    f"pair size=1e-6 {TRIANGLE}", "pair size=0.3 fraction=1e-6 estimate=fraction telescope=jwst aberration.Z5=0.2",
    "pair size=1e-5 obstruction=0.3 aberration.Z7=0.2", "point z0=0.3 estimate=z0 aberration.Z6=0.3",
    "pair size=0.7 psf_sigma=2", "pair size=0.7 psf_sigma=0.5 z0=0.2",
    f"{SCENE} estimate=d telescope=jwst", f"{SCENE} estimate=b z0=0.1"])
def test_the_optimal_modes_reach_the_qfi(source):
    subray("modes", *source.split(), "-o", "m.h5", "--samples", "9")
    got = point(*source.split(), "measure=modes:m.h5,modes:m.h5:1")
    whole, one = got["cfi"].ravel()
    assert whole == pytest.approx(got["qfi"].item(), rel=1e-6)
    with h5py.File("m.h5") as file:
        assert file.attrs["format_version"] == 2
        assert file["information"][()].sum() == pytest.approx(whole, rel=1e-6)
        assert file["truncated_cfi"][0] == pytest.approx(one, rel=1e-6)
        count = min(2, len(file["eigenvalues"]))
        assert file["eigenvalues"][:count] == pytest.approx(got["eigenvalues"][:count], rel=1e-6)


@pytest.mark.parametrize("pupil", [f"size=0.6 {TRIANGLE}", "size=0.6 obstruction=0.3", "size=0.6 psf_sigma=0.4"])
def test_the_pictures_are_the_eigenmodes(pupil):
    subray("modes", "pair", *pupil.split(), "z0=0.4", "y0=0.1", "eigenvalues=2", "-o", "m.h5", "--samples", "201")
    with h5py.File("m.h5") as file:
        u, v = np.meshgrid(file["u"], file["v"])
        area, amplitude = (u[0, 1] - u[0, 0]) ** 2, file["pupil_amplitude"][()]
        field, image = complex_array(file, "eigenmodes_pupil"), complex_array(file, "eigenmodes_image")
        x, y, eigenvalues = file["x"][115], file["y"][90], file["eigenvalues"][()]
    waves = [amplitude * np.exp(-1j * np.pi * (2 * (at * u + 0.1 * v) + 0.4 * (u**2 + v**2))) for at in (-0.3, 0.3)]
    light = np.mean([abs((field.conj() * wave).sum((1, 2)) * area) ** 2 for wave in waves], 0)
    assert light == pytest.approx(eigenvalues, rel=0.01)
    transformed = (field * np.exp(2j * np.pi * (x * u + y * v))).sum((1, 2)) * area
    assert transformed == pytest.approx(image[:, 90, 115], abs=0.01)


def test_a_sorter_serves_only_its_own_pupil():
    subray("modes", "pair", "size=0.3", "telescope=jwst", "-o", "jwst.h5")
    subray("modes", "pair", "size=0.3", "psf_sigma=1", "-o", "gaussian.h5")
    subray("modes", "pair", "size=0.3", "-o", "round.h5")
    for keys, cause in [("measure=modes:jwst.h5", "jwst"), ("measure=modes:jwst.h5 telescope=jwst waist=9", "jwst"),
                        ("measure=modes:gaussian.h5 psf_sigma=2", "psf_sigma = 1"),
                        ("measure=modes:round.h5 psf_sigma=1", "made for a round pupil"),
                        ("measure=modes:round.h5 telescope=jwst", "made for a round pupil")]:
        assert cause in subray("point", "pair", "size=0.3", *keys.split(), code=2).stderr
    for keys in ("aberration.Z4=0.3", "bandwidth=0.2", "sky=1e-3"):
        got = point("pair", "size=0.3", "telescope=jwst", keys, "measure=modes:jwst.h5")
        assert 0.1 < got["cfi"].item() / got["qfi"].item() <= 1 + 1e-9


@pytest.mark.parametrize("key", ["bandwidth", "sky", "occupation"])
def test_other_light_is_refused(key):
    assert f"{key}: modes are" in subray("modes", "pair", "size=0.3", f"{key}=0.1", "-o", "m.h5", code=2).stderr


def test_a_mode_file_of_format_version_2():
    shutil.copy(DATA / "modes-2" / "modes.h5", ".")
    got = point("pair", "size=0.2", TRIANGLE, "z0=0.1", "measure=modes:modes.h5")
    assert got["cfi"].item() == pytest.approx(got["qfi"].item(), rel=1e-6)
    assert {"eigenmodes", "optimal_modes", "ranking"} == {
        name.split("/")[-1][:-4] for name in subray("plot", "modes.h5").stdout.split() if name.endswith(".png")}


def test_a_result_has_pictures_of_its_pupil():
    circle = 'apertures = [{ shape = "circle", radius = 0.5, x = 0.3, y = -0.4 }]'
    np.save("mask.npy", np.array([[1, 0.5], [0, 0.25]]))
    subray("run", write("s.toml", "".join(
        grid(f'name = "{name}"', 'shape = "pair"', "size = [0.1, 0.2]", keys)
        for name, keys in [("small", circle), ("tilted", "aberration = { Z2 = 1 }"), ("plain", "obstruction = 0.2"),
                           ("masked", 'pupil = "mask.npy"')])))
    with h5py.File("s.h5") as file:
        amplitude, u, v = picture(file["masked"], "pupil_picture")
        distance, mask = np.maximum(abs(u), abs(v)), np.where(v > 0, np.where(u < 0, 1, 0.5), 0.25 * (u > 0))
        assert abs(amplitude - mask)[distance < 0.98].max() < 0.003 and not amplitude[distance > 1.02].any()
        amplitude, u, v = picture(file["small"], "pupil_picture")
        assert abs(amplitude - (np.hypot(u - 0.3, v + 0.4) < 0.5)).mean() < 0.005
        for name, radius, shift in [("small", 0.5, 0), ("tilted", 1, -1 / np.pi)]:
            amplitude, x, y = picture(file[name], "psf_picture")
            argument = 2 * np.pi * radius * np.hypot(x - shift, y) + 1e-9
            airy = abs(j1(argument) / argument)
            assert amplitude == pytest.approx(airy / airy.max(), abs=0.003)
        assert "pupil_picture" not in file["plain"].attrs
    drawn = subray("plot", "s.h5", "--grid", "small").stdout
    assert "small-pupil.png" in drawn
