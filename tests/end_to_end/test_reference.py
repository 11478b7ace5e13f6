"""The reference cases, computed by methods unrelated to subray's, and further ones from the plane-wave oracle."""
import json
import os

import h5py
import numpy as np
import pytest
from plane_waves import Oracle, information, placed, polar, sorter
from program import DATA, cfi_error, error, grid, point, subray, write

CASES = json.loads((DATA / "cases.json").read_text())
# The sanitizers make them five times slower, and every third one still covers each topic.
if os.environ.get("SUBRAY_SANITIZED"):
    CASES = CASES[::3]
# How good the references are, by their method; the others are good to 2e-13.
SLACK = {"Bessel-Fourier matrix": 1e-10, "closed forms, or plane waves": 5e-11}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_case(case):
    for name, text in case.get("files", {}).items():
        write(name, text)
    for name, parts in case.get("arrays", {}).items():
        np.save(name, np.array(parts[0]) + 1j * np.array(parts[1]) if parts[1:] else parts[0])
    subray("run", write("case.toml", grid('name = "case"', *case["grid"])))
    want, tolerance = case["expect"], case["tolerance"]
    qfi, cfi_tolerance = np.array(want["qfi"]), case.get("cfi_tolerance", tolerance)
    with h5py.File("case.h5") as file:
        got = file["case"]
        slack = next((value for method, value in SLACK.items() if case["method"].startswith(method)), 2e-13)
        assert error(got["qfi"][()], qfi) <= min(tolerance, got["qfi_error"][()] + slack)
        correlation = qfi / np.sqrt(np.outer(qfi.diagonal(), qfi.diagonal()))
        bounds = np.linalg.inv(correlation).diagonal() / qfi.diagonal()
        assert abs(got["qcrb"][()] / bounds - 1).max() <= 10 * tolerance * np.linalg.cond(correlation)
        if "nagaoka" in want:
            assert got["nagaoka"][()] == pytest.approx(want["nagaoka"], rel=2e-5)
        labels = list(got["measurement"].asstr()) if "measurement" in got else []
        for label, cfi in want.get("cfi", {}).items():
            found, bound = cfi_error(got["cfi"][labels.index(label)], cfi, qfi), got["cfi_error"][labels.index(label)]
            assert max(found, bound) <= (1e-5 if label == "direct" else cfi_tolerance)
            # A case has cfi_slack if its own value is known to be off by so much.
            assert found <= bound + case.get("cfi_slack", 10 * slack)
        for label, share in want.get("throughput", {}).items():
            assert got["throughput"][labels.index(label)] == pytest.approx(share, rel=cfi_tolerance, abs=0)
        for name in want.keys() & {"eigenvalues", "probabilities"}:
            assert abs(got[name][:len(want[name])] - want[name]).max() <= tolerance
        for name in want.keys() & {"quantum_chernoff", "quantum_relative_entropy"}:
            assert got[name][()] == pytest.approx(want[name], rel=1e-6, abs=0)
        for name in want.keys() & {"chernoff", "relative_entropy"}:
            for label, exponent in want[name].items():
                assert got[name][labels.index(label)] == pytest.approx(exponent, rel=case.get("cfi_slack", 1e-6), abs=0)


@pytest.mark.parametrize("size, eccentricity, angle", [
    (0.3, 0.7, 0.4), (1e-5, 1 - 1e-10, 0.3), (2e-3, 0.99999, -2.0), (0.05, 0.995, np.pi / 4), (0.9, 0.2, 5.0)])
def test_turned_and_thin_ellipses(size, eccentricity, angle):
    r, theta, weights = polar(14, 48)
    z, flows = placed(r * np.exp(1j * theta), size, eccentricity, angle)
    oracle = Oracle(z, weights, [flows[name] for name in ("a1", "a2", "angle")], top=22)
    got = point("ellipse", f"size={size}", f"eccentricity={eccentricity}", f"angle={angle}", "estimate=a1,a2,angle",
                "measure=zernike:1-7,zernike")
    qfi, light = oracle.qfi(), oracle.light()
    assert error(got["qfi"], qfi) < 1e-9
    assert cfi_error(got["cfi"][0], information(sorter(light, 7)), qfi) < 1e-9
    assert cfi_error(got["cfi"][1], information(light), qfi) < 1e-9
