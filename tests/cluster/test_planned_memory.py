"""The memory that `plan` gives, against the peak of real runs that need more than the program's own."""
import math

import pytest
from program import grid, measured_run, planned, subray, write

STAR = [[(1 + k % 2 / 5) * f(k / 16) for f in (math.cos, math.sin)] for k in range(100)]
GRIDS = {
    "obstructed line": ['shape = "line"', "size = 60", "obstruction = [0, 0.14]"],
    "outline": ['shape = "ellipse"', "size = 13", "eccentricity = 0.6"],
    "outline declines": ['shape = "boundary"', "size = 3", 'radius = "1 + 0.3*abs(sin(theta))"'],
    "many corners": ['shape = "polygon"', "size = 2", f"vertices = {STAR}"],
    "largest at an axis's least": ['shape = "boundary"', "size = 5", 'radius = "2 - b + cos(3*theta)/9 + sin(theta)/9"',
                                   "parameters = { b = [0.1, 1.7] }"],
    "limit of a round ellipse": ['shape = "ellipse"', "size = 15", 'estimate = ["size", "eccentricity"]'],
    "a pupil for each point": ['shape = "pair"', "size = 9", "spiders = { count = 4, width = 0.02 }",
                               "obstruction = { from = 0.1, to = 0.4, count = 24 }"],
    "small points fill the cache": ['shape = "disk"', "obstruction = 0.2", "size = { from = 1, to = 60, count = 30 }"],
    "two stars": ['shape = "disk"', "size = 8", "versus = { size = 7.9 }"],
    "channels": ['shape = "disk"', "size = 2", "bandwidth = 0.3", "channels = 1000"],
    "deep point": ['shape = "point"', "z0 = [30, 40]", "aberration = { Z6 = 2 }", 'telescope = "keck"',
                   'measure = ["camera"]', "pixel = 0.5", "pixels = 64"],
    "camera": ['shape = "pair"', "size = 0.5", 'measure = ["camera"]', "pixel = 0.02", "pixels = 2048"],
}


@pytest.mark.parametrize("name", GRIDS)
def test_plan_is_never_under_in_memory_nor_far_over(name):
    sweep = write("s.toml", grid(*GRIDS[name]))
    peak = measured_run(sweep)[1]
    assert peak <= planned(sweep)[1] <= 3 * peak


def test_planned_memory_counts_the_tables_that_another_grid_leaves():
    filling = grid(*GRIDS["small points fill the cache"])
    large = grid(*GRIDS["camera"])
    assert planned(write("both.toml", filling + large))[1] >= planned(write("one.toml", large))[1] + 64e6


def test_plan_names_the_points_that_must_fail():
    sweep = write("s.toml", grid('shape = "pair"', "size = [0.5, 60, 1]", 'telescope = "jwst"'))
    listed = subray("plan", sweep).stdout.split("1 point of pair must fail:\n")[1].strip()
    place, reason = listed.split(": ", 1)
    assert place == "pair, size = 60" and f"({place}): {reason}" in subray("run", sweep, code=3).stderr


def test_plan_names_a_failure_that_only_its_trial_shows():
    sweep = write("s.toml", grid('shape = "disk"', "size = 0.1", "versus = { size = 10 }"))
    assert "1 point of disk must fail:\n  disk: the error exponents do not reach" in subray("plan", sweep).stdout
