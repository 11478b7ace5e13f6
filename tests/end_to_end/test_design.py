"""subray design, and its file as a measurement."""
import errno
import json
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from jobs import fault, wait_for
from program import ENVIRONMENT, ROOT, command, contents, files, grid, point, python, subray, write

PAIR = ('shape = "pair"', "size = [0.1, 0.3, 0.5]", "fraction = 0.3", "angle = 0.3", 'estimate = ["size", "x0"]')


def design(keys, modes, *options, code=0, ranks=0):
    done = subray("design", write("s.toml", grid(*keys)), "--modes", modes, "-o", "m.h5", "--overwrite", "--json",
                  *options, code=code, ranks=ranks)
    return json.loads(done.stdout)


def scores_by_run(keys, modes):
    subray("run", write("r.toml", grid(*keys, f'measure = ["modes:m.h5", "zernike:1-{modes}"]')), "--overwrite")
    with h5py.File("r.h5") as file:
        (group,) = file.values()
        ratios = group["crb"][()] / group["qcrb"][()][..., None, :]
    return [ratios[..., which, :].mean() for which in range(2)]


@pytest.mark.parametrize("keys, modes, known", [
    (PAIR, 4, 1.187),
    (('shape = "disk"', "size = { from = 0.1, to = 1, count = 10 }"), 4, 1.761),
    (('shape = "pair"', "size = 0.2", "fraction = 0.2", 'estimate = ["size", "angle"]', 'nuisance = ["x0", "y0"]'),
     6, 1),
    (('shape = "pair"', "size = 0.2", "background = 1e-3", 'nuisance = ["x0", "photons", "background"]'), 4, None),
    (('shape = "disk"', "size = 0.2", "x0 = [0, 0.05]", "background = 1e-3", "crosstalk = 0.01"), 3, None),
    (('shape = "disk"', "size = 0.2", "photons = [1e4, 100]", "background_counts = 1"), 2, None),
    (('shape = "pair"', "size = 0.3", "aberration = { Z4 = 0.4, Z7 = 0.3 }", "bandwidth = 0.2"), 2, None),
    (('shape = "pair"', "size = 0.3", "spiders = { count = 3, width = 0.1 }", "sky = 0.01", "occupation = 1"),
     2, None)])
def test_the_score_is_that_of_a_run(keys, modes, known):
    got = design(keys, modes, "--starts", 4)
    assert [got["score"], got["zernike_score"]] == pytest.approx(scores_by_run(keys, modes), rel=1e-9)
    assert 1 <= got["score"] <= (1.02 * known if known else 0.99 * got["zernike_score"])
    assert got["score"] <= min(got["start_scores"]) * (1 + 1e-3)
    with h5py.File("m.h5") as file:
        imaginary = file["optimal_modes_imag"][()]
        turned = file["optimal_modes"][()] @ [1, 1j]
        orders = np.ceil((np.sqrt(8 * file["noll"][()] + 1) - 3) / 2)
        assert turned * (-1j)**orders == pytest.approx(file["optimal_modes_real"][()] + 1j * imaginary)
    assert got["worst_point"] == got["point"][np.argmin(got["efficiency"])] and got["stopped"] is None


def test_it_reaches_the_bound_that_it_prints():
    keys = ('shape = "pair"', "size = 0.5", "psf_sigma = 1", 'estimate = ["size", "x0"]')
    got = design(keys, 4, "--starts", 4)
    assert got["nagaoka_score"] == pytest.approx(1.480944, rel=1e-5)
    assert 1 <= got["score"] / got["nagaoka_score"] < 1.0001 and got["zernike_score"] == np.inf
    camera = point("pair", "size=0.5", "psf_sigma=1", "estimate=size,x0", "measure=direct")
    assert got["camera_score"] == pytest.approx((camera["crb"] / camera["qcrb"]).mean())
    text = subray("design", "s.toml", "--modes", 4, "--starts", 1, "-o", "m.h5", "--overwrite").stdout
    assert "Nagaoka-Hayashi bound" in text and "direct" in text and "0.00% above the bound" in text


def test_past_the_bounds_limits_it_still_designs():
    done = subray("design", write("s.toml", grid(*PAIR, "occupation = 1")), "--modes", 3, "--starts", 1, "-o", "m.h5")
    assert "bound is left out" in done.stderr and "Nagaoka" not in done.stdout


def test_weights_of_parameters_and_points():
    got = design((*PAIR, "weights = { size = 4 }", "point_weights = [0, 1, 3]"), 3, "--starts", 4)
    scores_by_run(PAIR, 3)
    with h5py.File("r.h5") as file:
        ratios = file["pair/crb"][:, 0] / file["pair/qcrb"][()]
    assert got["score"] == pytest.approx(np.array([0, 0.25, 0.75]) @ ratios @ [0.8, 0.2], rel=1e-9)
    assert got["nagaoka_score"] <= got["score"] and "0.1" not in got["worst_point"]
    assert got["efficiency"][2] > design((*PAIR, "weights = { size = 4 }"), 3, "--starts", 4)["efficiency"][2]


def test_a_detection_needs_few_more_photons_than_the_limit():
    keys = ('shape = "scene"', "parameters = { b = 0, d = [0.2, 0.5] }", "versus.parameters.b = 1e-6",
            'components = [{ shape = "disk", size = 0.02 }, { shape = "point", x0 = "d", flux = "b" }]')
    got = design(keys, 5, "--starts", 4)
    subray("run", write("r.toml", grid(*keys, 'estimate = ["x0"]', 'measure = ["modes:m.h5"]')))
    with h5py.File("r.h5") as file:
        assert got["score"] == pytest.approx((file["scene/quantum_chernoff"][()] / file["scene/chernoff"][:, 0]).mean())
    assert got["goal"] == "detection" and 1 <= got["score"] < 1.25 < got["zernike_score"]


def test_a_sweep_that_says_what_to_estimate_keeps_that_goal():
    keys = (*PAIR, "versus.size = 0", "background = 1e-4")
    assert design(keys, 3, "--starts", 1)["score"] == design((*PAIR, keys[-1]), 3, "--starts", 1)["score"]
    assert design(keys, 3, "--starts", 1, "--goal", "detection")["goal"] == "detection"


def test_modes_that_are_held_real_or_to_low_orders():
    keys = (*PAIR, "aberration = { Z4 = 0.5 }")
    free = design(keys, 3, "--starts", 2)["score"]
    for options in (["--real"], ["--order", 2], ["--real", "--order", 1]):
        assert design(keys, 3, "--starts", 2, *options)["score"] > free
        with h5py.File("m.h5") as file:
            modes = file["optimal_modes"][()]
        assert modes[..., 1].any() != ("--real" in options) and modes[:, 6:].any() != ("--order" in options)


def test_more_modes_are_never_worse():
    scores = [design(PAIR, modes, "--starts", 1)["score"] for modes in (2, 3, 4, 5, 7)]
    assert all(more <= fewer * (1 + 1e-6) for fewer, more in zip(scores, scores[1:]))


def test_only_the_seed_changes_the_result():
    def file_of(*options, ranks=0):
        design(PAIR, 3, *options, ranks=ranks)
        return contents("m.h5")

    assert file_of("--threads", 1) == file_of("--threads", 3) == file_of(ranks=2) != file_of("--seed", 1)


def test_at_the_time_limit_it_writes_the_best_so_far():
    got = design(PAIR, 12, "--starts", 10000, "--time-limit", 1, code=75)
    assert got["stopped"] == "the time limit" and got["start_scores"][-1] is None
    assert got["score"] == pytest.approx(scores_by_run(PAIR, 12)[0], rel=1e-9)


def test_at_a_signal_it_writes_the_best_so_far():
    words = command("design", write("s.toml", grid(*PAIR)), "--modes", 12, "--starts", 10000, "-o", "m.h5")
    with subprocess.Popen([*words, "--threads", "1"], env=ENVIRONMENT | fault("descent", "-", 3, 0),
                          stderr=subprocess.PIPE, text=True) as job:
        wait_for(lambda: Path("held").exists() or job.poll() is not None)
        job.send_signal(signal.SIGUSR1)
        assert "the best so far" in job.communicate()[1] and job.returncode == 75
    designed, zernike = scores_by_run(PAIR, 12)
    assert designed <= zernike * (1 + 1e-9)


def interrupted_at(step):
    """The output of a design that gets Ctrl-C while its thread is held at this step, and never goes on."""
    words = command("design", write("s.toml", grid(*PAIR)), "--modes", 4, "--starts", 2, "-o", "m.h5", "--json")
    job = subprocess.Popen(words, env=ENVIRONMENT | fault(step, "-", 0, 0), stdout=subprocess.PIPE,
                           stderr=subprocess.PIPE, text=True)
    try:
        wait_for(lambda: Path("held").exists() or job.poll() is not None)
        job.send_signal(signal.SIGINT)
        output = job.communicate(timeout=200)
    finally:
        job.kill()
    assert job.returncode == 75
    return output


def test_ctrl_c_does_not_wait_for_the_evaluation_before_the_search():
    assert "nothing is written" in interrupted_at("grid")[1]
    assert files() == ["held", "s.toml"]


def test_ctrl_c_after_the_search_keeps_the_sorter_without_its_scores():
    output, errors = interrupted_at("scoring")
    got = json.loads(output)
    assert got["score"] is None and got["stopped"] == "SIGINT" and "no time to score" in errors
    assert scores_by_run(PAIR, 4)[0] == pytest.approx(min(got["start_scores"]), rel=0.01)
    subray("plot", "m.h5")


@pytest.mark.parametrize("error, words", [
    (errno.EINVAL, "NLopt's L-BFGS, failed with code -2"), (errno.EIO, "failed with code -1"),
    (errno.ENOMEM, "out of memory")])
def test_an_optimiser_that_fails_gives_no_sorter(error, words):
    arguments = ["design", write("s.toml", grid(*PAIR)), "--modes", 4, "-o", "m.h5"]
    assert words in subray(*arguments, env=fault("descent", "-", 2, error), code=1).stderr
    assert files() == ["s.toml"]


@pytest.mark.parametrize("keys, modes, words", [
    (PAIR, 1, "1 is too few for the 2 parameters"),
    (('shape = "disk"', "size = 0.3", 'estimate = ["size", "angle"]'), 4, "no measurement can estimate angle"),
    (('shape = "disk"', "size = 0.3", "obstruction = [0, 0.3]"), 4, "obstruction changes the pupil"),
    (('shape = "disk"', "size = 0.3", "[[grid]]", 'shape = "line"', "size = 1", "waist = 1"), 4, "line: its pupil"),
    (('shape = "disk"', "size = [0, 0.3]"), 4, "size = 0 cannot be designed for"),
    (('shape = "disk"', "size = [0.2, 0.3]", "versus.size = 0.3"), 2, "no measurement can tell the two sources apart"),
    ((*PAIR, "weights = { size = -1 }"), 4, "s.toml:7: weights.size: "),
    ((*PAIR, "point_weights = [1, -1, 1]"), 4, "s.toml:7: point_weights[1]: "),
    ((*PAIR, "photons = 100", "read_noise = 1"), 4, "design cannot be combined with read_noise"),
    (PAIR, "4 --goal detection", "goal: detection needs versus"),
    (PAIR, "4 --order 1", "order: up to order 1 there are only 3"),
    (PAIR, 0, "--modes")])
def test_refusals(keys, modes, words):
    sweep = write("s.toml", grid(*keys))
    assert words in subray("design", sweep, "--modes", *str(modes).split(), "-o", "m.h5", code=2).stderr
    assert files() == ["s.toml"]


def test_the_example_is_confirmed_by_its_trials():
    shutil.copy(ROOT / "jobs" / "sorter.toml", ".")
    words = ("design", "sorter.toml", "--modes", 4, "-o", "sorter-modes.h5")
    assert "measure: has no part in the design" in subray(*words).stderr
    assert "--overwrite" in subray(*words, code=2).stderr
    assert "efficiency.png" in subray("plot", "sorter-modes.h5").stdout
    subray("run", "sorter.toml")
    with h5py.File("sorter.h5") as file:
        reached = 1e6 * file["pair/ml_mse"][()] / file["pair/crb"][()]
    # Four standard deviations of a variance from 400 trials.
    assert reached[..., 0, :] == pytest.approx(1, abs=4 * np.sqrt(2 / 400))


def test_from_python():
    python("""
        import pytest, subray
        keys = dict(shape="pair", size=[0.1, 0.4], fraction=0.3, crosstalk=[0.01], estimate=["size", "x0"])
        sorter = subray.design(modes=3, starts=3, seed=2, **keys)
        data = subray.compute(measure=[sorter], **keys)
        assert float((data.crb / data.qcrb).mean()) == pytest.approx(sorter.score, rel=1e-9)
        assert sorter.score < sorter.zernike_score and subray.plot(sorter)
        with pytest.warns(subray.SubrayWarning, match="the best so far"):
            subray.design(modes=3, starts=10000, time_limit=0.01, **keys)
        for bad in (dict(modes=1), dict(modes=201), dict(modes=3, seed=-1), dict(modes=3, time_limit=0),
                    dict(modes=3, goal="best"), dict(modes=3, real=1), dict(modes=3, order=0)):
            with pytest.raises(ValueError, match=list(bad)[-1]):
                subray.design(**bad, **keys)
        """)
