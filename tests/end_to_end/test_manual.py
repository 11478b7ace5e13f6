"""The manual is true: its commands run, and the figures that its text quotes come out.

A page's shell commands run in one folder, in order. A block of TOML is saved under the first name in `NAME.toml` of
the paragraph before or after it, and must pass `subray plan`. A block of text holds lines that the command before it
prints."""
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray
from program import ENVIRONMENT, ROOT, SUBRAY, point, subray, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These build, install, measure or submit, which takes minutes or changes the machine.
ELSEWHERE = ("cmake ", "(cd build", "pip ", "python3 -m venv", "/usr/bin/python3 tests/bench", "tests/", ".ci/",
             "sbatch ", "jobs/array.sh", "jobs/local.sh", "ctest ")


def blocks(text):
    """The language and the body of each, and the paragraphs before and after it."""
    parts = re.split(r"^```(\w*)\n(.*?)^```\n", text, flags=re.DOTALL | re.MULTILINE)
    for at in range(1, len(parts), 3):
        beside = parts[at - 1].strip().split("\n\n")[-1] + " " + parts[at + 2].strip().split("\n\n")[0]
        yield parts[at], parts[at + 1], beside


def run_line(line):
    search_path = f"{Path(SUBRAY).parent}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-c", line], env=ENVIRONMENT | {"PATH": search_path}, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr, f"{line}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_commands_run_and_its_links_lead_somewhere(page):
    os.symlink(ROOT / "jobs", "jobs")
    os.symlink(Path(SUBRAY).parent, "build")
    printed = ""
    for language, body, beside in blocks(page.read_text()):
        if language == "toml" and "[[grid]]" in body:
            name = re.search(r"`([\w-]+\.toml)`", beside)
            subray("plan", write(name[1] if name else "sweep.toml", body))
        elif language == "sh":
            lines = body.replace("\\\n", "").splitlines()
            printed = "".join(run_line(line) for line in lines if not line.startswith(ELSEWHERE))
        elif language == "text" and printed:
            assert set(body.splitlines()) <= set(printed.splitlines())
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]', prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def quoted(page, sentence):
    """The numbers that stand in the page where the sentence has #."""
    text = " ".join((ROOT / "docs" / page).read_text().split())
    found = re.search(re.escape(sentence).replace(r"\#", r"(\d+(?:\.\d+)?)"), text)
    assert found, f"{page} no longer says: {sentence}"
    return np.array(found.groups(), float)


def about(numbers):
    return pytest.approx(numbers, rel=0.05)


def example(name, *groups):
    subray("run", ROOT / "jobs" / f"{name}.toml")
    return [xarray.load_dataset(f"{name}.h5", group=group) for group in groups]


def at_size(values, size):
    """Between the sweep's points, on logarithmic scales."""
    return np.exp(np.interp(np.log(size), np.log(values["size"]), np.log(values)))


def cameras_loss(data):
    bounds = data.crb.sel(parameter="size")
    return bounds.sel(measurement="camera") / bounds.isel(measurement=0)


def test_the_telescope():
    loss = cameras_loss(*example("telescope", "star"))
    near, small, far, large, level = quoted("instruments.md", "With 1% crosstalk it is about # for a radius of # mas "
                                            "and # at # mas, and it levels off near # for the smallest")
    assert [near, far, level] == about(at_size(loss.sel(crosstalk=0.01), [small, large, 0.1]))
    most, size = quoted("instruments.md", "With 0.01% it goes on growing, to # at # mas")
    assert most == about(at_size(loss.sel(crosstalk=1e-4), size))


def test_the_microscope():
    data, = example("microscope", "particle")
    first, small, second, larger = quoted(
        "instruments.md", "needs over # times fewer photons for a radius of # nm, and # times fewer for # nm")
    even, known, kept = quoted("instruments.md", "From about # nm on the two are even. There the sorter would still "
                               "need # times fewer if `x0` were known, and its ten modes hold over #% of the light")
    for x0 in data.x0:
        loss = cameras_loss(data.sel(x0=x0))
        assert at_size(loss, small) > first and second == about(at_size(loss, larger))
        assert abs(loss.sel(size=slice(even, None)) - 1).max() < 0.25
        cfi = data.cfi.sel(x0=x0, parameter="size", parameter2="size")
        assert known == pytest.approx(at_size(cfi[:, 0] / cfi[:, 1], even), abs=0.5)
        assert at_size(data.probabilities.sel(x0=x0).sum("noll"), even) > kept / 100


def test_the_precision_in_depth():
    data = example("depth", "molecule")[0].sel(parameter="z0")
    *best, least, most = quoted("microscopy.md", "Their best axial precisions are #, # and # nm, and the quantum limit "
                                "lies between # and # nm. The double helix varies least with depth")
    errors, limit = np.sqrt(data.crb / 3000), np.sqrt(data.qcrb / 3000)
    assert best == errors.min("z0").values.round(1).tolist()
    assert [least, most] == limit.values[[0, -1]].round(1).tolist()
    assert (errors.max("z0") / errors.min("z0")).idxmin() == "double helix"


def test_limb_darkening():
    known, unknown = example("limb_darkening", "known", "unknown")
    cost = (unknown.qcrb / known.qcrb).sel(parameter="size")
    size, least, most = quoted("sources.md", "at radius # an unknown u costs # to # times the variance")
    assert [least, most] == about(np.sort(cost.sel(size=size))[[0, -1]])
    size, least, weak, most, strong = quoted("sources.md", "At radius # it costs # times for u = #, and # for u = #")
    assert [least, most] == cost.sel(size=size, u=[weak, strong]).values.round(1).tolist()


def test_the_binary_and_the_lobes():
    binary, = example("binary", "binary")
    quoted("sources.md", "The QFI on the separation is π² throughout")
    assert np.allclose(binary.qfi.sel(parameter="size", parameter2="size"), np.pi**2, rtol=1e-9)
    assert binary.qcrb[0, 1, 0] > 1000 * binary.qcrb[-1, 1, 0]
    lobes, = example("lobes", "lobes")
    assert lobes.qcrb[0, 0, 1] > 1000 * lobes.qcrb[-1, 0, 1]


def test_the_estimator():
    data = example("estimator", "disk")[0].squeeze()
    quoted("estimation.md", "With many photons the error meets the bound")
    bound = data.crb / data.photons
    assert (abs(data.ml_mse - bound) < 3 * data.ml_mse_error).isel(photons=-1).all()
    few = {"size": 0, "photons": 0}
    assert data.ml_on_bound[few] > int(data.trials) / 2 and data.ml_mse[few] < bound[few]


def test_the_modes():
    four, zernike = quoted("modes.md", "the first four reach #%, and `zernike:1-4` reaches #%")
    subray("modes", "disk", "size=0.5", "-o", "m.h5")
    got = point("disk", "size=0.5", "measure=modes:m.h5:4,zernike:1-4")
    assert [four, zernike] == np.round(100 * got["qcrb"] / got["crb"]).ravel().tolist()


def test_the_tutorial():
    def needed(*words):
        star = ("disk", "wavelength=550nm", "diameter=8.2m", "measure=zernike:1-3,direct", "precision=1%")
        return np.array(point(*star, *words)["photons_needed"])[:, 0]

    assert quoted("tutorial.md", "blurs it to about # mas") == about([np.degrees(550e-9 / 8.2) * 3.6e6])
    quoted("tutorial.md", "the camera needs half a million photons, and the sorter five times fewer")
    assert needed("size=2mas") == about([1e5, 1e5, 5e5])
    size, loss, resolved = quoted("tutorial.md", "radius of # mas it needs # times the sorter's photons. At # mas")
    for radius, ratio in ((size, loss), (resolved, 1)):
        _, sorter, camera = needed(f"size={radius}mas")
        assert camera / sorter == about(ratio)
    least, = quoted("tutorial.md", "the limit now needs over # times the photons")
    darkened = needed("size=2mas", "brightness=1-u*(1-sqrt(1-r^2))", "parameters.u=0.6", "estimate=size,u")
    assert least < darkened[0] / needed("size=2mas")[0] < 1.25 * least
