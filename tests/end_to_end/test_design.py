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
from program import ENVIRONMENT, ROOT, command, contents, files, grid, python, subray, write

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
    (('shape = "disk"', "size = 0.2", "x0 = [0, 0.05]", "background = 1e-3", "crosstalk = 0.01"), 3, None),
    (('shape = "pair"', "size = 0.3", "aberration = { Z4 = 0.4, Z7 = 0.3 }", "bandwidth = 0.2"), 2, None),
    (('shape = "pair"', "size = 0.3", "spiders = { count = 3, width = 0.1 }", "sky = 0.01", "occupation = 1"),
     2, None)])
def test_the_score_is_that_of_a_run(keys, modes, known):
    got = design(keys, modes, "--starts", 4)
    assert [got["score"], got["zernike_score"]] == pytest.approx(scores_by_run(keys, modes), rel=1e-9)
    assert 1 - 1e-9 <= got["score"] <= (1.02 * known if known else 0.99 * got["zernike_score"])
    assert got["score"] <= min(got["start_scores"]) * (1 + 1e-3)
    with h5py.File("m.h5") as file:
        imaginary = file["optimal_modes_imag"][()]
        turned = file["optimal_modes"][()] @ [1, 1j]
        orders = np.ceil((np.sqrt(8 * file["noll"][()] + 1) - 3) / 2)
        assert turned * (-1j)**orders == pytest.approx(file["optimal_modes_real"][()] + 1j * imaginary)
    assert got["worst_point"] == got["point"][np.argmin(got["efficiency"])] and got["stopped"] is None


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
    (PAIR, 0, "--modes")])
def test_refusals(keys, modes, words):
    assert words in subray("design", write("s.toml", grid(*keys)), "--modes", modes, "-o", "m.h5", code=2).stderr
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
        for bad in (dict(modes=1), dict(modes=201), dict(modes=3, seed=-1), dict(modes=3, time_limit=0)):
            with pytest.raises(ValueError, match=list(bad)[-1]):
                subray.design(**bad, **keys)
        """)
