"""The sweeps of docs/published.md against their papers' formulas."""
import re

import numpy as np
import pytest
from numpy import pi
from numpy.testing import assert_allclose

from electronics import noise_coefficient
from program import ROOT, error
from sweeps import job


def bessel(order, x):
    angles = np.arange(128) * pi / 64
    return np.cos(order * angles - np.multiply.outer(x, np.sin(angles))).mean(axis=-1)


def test_tsang_nair_and_lu_two_points_and_spade():
    data = job("tsang_2016")
    d = data["size"]
    assert_allclose(data["qfi"][:, 0, 0], 1 / 4, rtol=1e-9)
    assert_allclose(data["qfi"][:, 1, 1], 1 - d**2 / 4 * np.exp(-d**2 / 4), rtol=1e-9)
    spade, binary, direct = data["cfi"][:, :, 0, 0].T
    assert_allclose(spade, 1 / 4, rtol=1e-9)
    assert_allclose(binary, d**2 / 64 / np.expm1(d**2 / 16), rtol=1e-9)
    assert direct[0] == pytest.approx(d[0]**2 / 8, rel=0.01)


def test_nair_and_tsang_two_thermal_points():
    data = job("nair_2016")
    d, n = data["size"][:, None], data["occupation"] / 2
    overlap = np.exp(-d**2 / 8)
    want = 1 / 4 - (d / 4 * overlap)**2 * n * (1 + n) / ((1 + n)**2 - (n * overlap)**2)
    assert_allclose(data["qfi"][..., 0, 0], want, rtol=1e-9)
    assert (data["cfi"][..., 0, 0, 0] <= want * (1 + 1e-9)).all()


def test_yu_and_prasad_a_pair_in_three_dimensions():
    for qfi in job("yu_2018")["qfi"].reshape(36, 3, 3):
        assert error(qfi, pi**2 * np.diag([4, 4, 1 / 3])) < 1e-9


def test_jwst_tells_more_along_x():
    qfi = job("jwst")["qfi"][..., 0, 0]
    assert_allclose(qfi[:, 0] / qfi[:, 1], 1.04, atol=0.005)


def test_the_laboratory_sorter_loses_to_crosstalk_what_the_manual_says():
    data = job("laboratory")
    sorter, camera = np.moveaxis(data["cfi"][..., 0, 0] * 4 * 150**2, -1, 0)
    assert sorter[data["size"] <= 150, 0].min() > 0.99
    at = list(data["size"]).index(20)
    assert 10 * camera[at, 2] < sorter[at, 2] < 0.5


def test_lu_and_others_one_source_or_two():
    data = job("lu_2018")
    d = data["size"]
    assert_allclose(data["quantum_chernoff"], d**2 / 16, rtol=1e-6)
    assert_allclose(data["chernoff"].T, [d**2 / 16, -np.log1p(np.expm1(-d**2 / 8) / 2)], rtol=1e-6)


def test_deshler_haffert_and_ashok_a_planet_beside_a_star():
    data = job("deshler")
    b, d = data["b"][:, None], data["d"]

    def outside_piston(r):
        """1 - Γ², by its series where that would cancel."""
        return np.where(r < 1e-3, (pi * r)**2 - 5 / 12 * (pi * r)**4, 1 - (bessel(1, 2 * pi * r) / (pi * r))**2)

    exponent = -np.log1p(-(1 - b) * outside_piston(b * d) - b * outside_piston((1 - b) * d))
    assert_allclose(data["quantum_chernoff"], exponent, rtol=1e-6)
    assert_allclose(data["chernoff"][..., 0], exponent, rtol=1e-6)
    qfi = 4 * b * (1 - b) * (pi**2 - 4 * ((1 - 2 * b) * bessel(2, 2 * pi * d) / d)**2)
    assert_allclose(data["qfi"][..., 0, 0], qfi, rtol=1e-9)


def test_deshler_haffert_and_ashok_coronagraphs():
    data = job("coronagraphs")
    d, b = data["d"], 1e-9
    sorter, perfect, vortex = (data["chernoff"] / data["quantum_chernoff"][:, None]).T
    passed = 1 - (bessel(1, 2 * pi * d) / (pi * d))**2
    assert_allclose(data["quantum_chernoff"], b * passed, rtol=1e-6)
    assert_allclose(sorter, 1, rtol=1e-6)
    # With the star nulled, each of the planet's photons on the camera settles the question.
    assert_allclose(data["chernoff"][:, 1:], data["throughput"][:, 1:], rtol=1e-6)
    assert perfect.min() > 0.96
    by_orders = sum(4 * n * (n + 1) * (bessel(n + 1, 2 * pi * d) / (2 * pi * d))**2 for n in range(1, 40))
    assert_allclose(vortex * passed, by_orders, rtol=0.04)
    efficiency = data["cfi"][..., 0, 0] / data["qfi"][:, :1, 0]
    assert_allclose(efficiency[:, 0], 1, rtol=1e-6)
    assert_allclose(efficiency[d < 0.02, 1:] / [1, 0.5], 0.97, atol=0.002)
    assert (np.diff(efficiency) < 0).all()


def test_chara_s_combiner_nears_the_limit_until_the_star_is_resolved():
    data = job("chara", "count = 15", "count = 3")
    limit, combiner = np.moveaxis(data["seconds_needed"][..., 0], -1, 0)
    assert_allclose(combiner[:2, 0], limit[:2, 0], rtol=0.01)
    assert combiner[2, 0] > 2 * limit[2, 0]
    assert (np.diff(limit) > 0).all() and limit[0, 2] > 1000 * limit[0, 0]


def test_an_earth_takes_the_hours_in_the_manual():
    page = (ROOT / "docs" / "published.md").read_text()
    row, = re.findall(r"^\| 40 mas \| 0.3 mas \|(.*)\|$", page, re.MULTILINE)
    data = job("hwo_planet", r"d = \[.*\]", "d = '40mas'", r"jitter = .*", "jitter = 0.3", "count = 16", "count = 2")
    hours = np.append(data["quantum_seconds_to_detect"], data["seconds_to_detect"]) / 3600
    assert_allclose(hours, np.array(row.split("|"), float), rtol=0.04)


def test_backlund_shechtman_and_walsworth_a_point_in_three_dimensions():
    data = job("backlund_2018")
    k, c = 2 * pi * 1.518 / 670, np.sqrt(1 - (1.4 / 1.518)**2)
    across, depth = np.sqrt(1.5 / (2 - c - c * c)) / k, np.sqrt(3) / (k * (1 - c))
    assert_allclose(np.sqrt(data["qcrb"]) / [across, across, depth], 1, rtol=1e-9)
    best = np.sqrt(data["crb"][..., 2].min(axis=0)) / depth
    assert best.min() > np.sqrt(2)
    page = " ".join((ROOT / "docs" / "published.md").read_text().split())
    assert f"{across:.1f} nm and {depth:.1f} nm" in page and "{:.2f}, {:.2f} and {:.2f} times".format(*best) in page


def test_zhang_and_lew_a_fixed_dipole():
    data = job("zhang_2020")
    c = np.sqrt(1 - (1.4 / 1.515)**2)
    axial = 2 * (2 - 3 * c + c**3) / (4 - 3 * c - c**3)
    sine, cosine = np.sin(data["polar"]), np.cos(data["polar"])
    light, change = sine**2 + axial * cosine**2, 2 * (1 - axial) * sine * cosine
    assert_allclose(light * data["qfi"][:, 0, 0] + change**2 / light, 4 * (cosine**2 + axial * sine**2), rtol=1e-9)
    assert_allclose(light * data["qfi"][:, 1, 1], 4 * sine**2, rtol=1e-9)
    assert f"c = {axial:.2f}" in (ROOT / "docs" / "published.md").read_text()
    assert (data["crb"][:, 0].prod(axis=-1) > 1.1 * data["qcrb"].prod(axis=-1)).all()


def test_chao_ward_and_ober_the_noise_coefficient():
    data = job("chao_2012")
    emccd, ccd = (data["cfi"][:, 1:, 0, 0] / data["cfi"][:, :1, 0, 0]).T
    means = data["photons"] / np.e
    assert_allclose(emccd[::4], [noise_coefficient(mean, 0, 1000) for mean in means[::4]], rtol=1e-9)
    assert_allclose(emccd[[4, 8, 12]], [0.9531394, 0.7085440, 0.5136347], rtol=1e-6)
    assert_allclose(ccd[[4, 8, 12]], [0.1285036, 0.5305124, 0.9094665], rtol=1e-6)
    assert emccd[0] > 0.99 and emccd[-1] == pytest.approx(0.5, abs=1e-3) and (np.diff(emccd) < 0).all()
