"""The memory that `plan` gives, against the peak of real runs that need more than the program's own."""
import math

import pytest
from program import grid, measured_run, planned, write

STAR = [[(1 + k % 2 / 5) * f(k / 16) for f in (math.cos, math.sin)] for k in range(100)]
GRIDS = {
    "obstructed line": ['shape = "line"', "size = 60", "obstruction = [0, 0.14]"],
    "outline": ['shape = "ellipse"', "size = 13", "eccentricity = 0.6"],
    "outline declines": ['shape = "boundary"', "size = 3", 'radius = "1 + 0.3*abs(sin(theta))"'],
    "many corners": ['shape = "polygon"', "size = 2", f"vertices = {STAR}"],
    "largest at an axis's least": ['shape = "boundary"', "size = 5", 'radius = "2 - b + cos(3*theta)/9 + sin(theta)/9"',
                                   "parameters = { b = [0.1, 1.7] }"],
    "limit of a round ellipse": ['shape = "ellipse"', "size = 15", 'estimate = ["size", "eccentricity"]'],
    "camera": ['shape = "pair"', "size = 0.5", 'measure = ["camera"]', "pixel = 0.02", "pixels = 2048"],
}


@pytest.mark.parametrize("name", GRIDS)
def test_plan_is_never_under_in_memory_nor_far_over(name):
    sweep = write("s.toml", grid(*GRIDS[name]))
    peak = measured_run(sweep)[1]
    assert peak <= planned(sweep)[1] <= 3 * peak
