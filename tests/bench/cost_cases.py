"""The cases of the cost model: by family, keys joined by "; " and the sizes to run them at."""
import math

from timing import DISK, LIMB, LOBES, ellipse, spotted_image

from program import subray

LINE, GAUSSIAN, RING = 'shape = "line"', 'shape = "gaussian"', 'shape = "ring"; inner = 0.5'
TRIANGLE = 'shape = "polygon"; vertices = [[0, 0], [1, 0], [0.3, 1]]'
DIRECT, SORTER = '; measure = ["direct"]', '; measure = ["modes:modes.h5"]'
DARK = "; obstruction = 0.2"
PLANET = ('shape = "scene"; parameters = { b = 1e-8 }; versus = { parameters = { b = 0 } }; '
          'components = [{ shape = "disk", size = 0.02 }, { shape = "point", x0 = 1, flux = "b" }]')


def fits(trials, modes, search):
    return f'; measure = ["zernike:1-{modes}"]; photons = 1e4; trials = {trials}; search = {{ {search} }}'


def camera(pixel, pixels):
    return f'; measure = ["camera"]; pixel = {pixel}; pixels = {pixels}'


def telescope(name):
    return f'; telescope = "{name}"'


def lit(formula):
    return f'; brightness = "{formula}"'


def star(corners):
    places = [(1 + k % 2 / 5, 2 * math.pi * k / corners + 0.1) for k in range(corners)]
    vertices = [[round(r * math.cos(angle), 4), round(r * math.sin(angle), 4)] for r, angle in places]
    return f'shape = "polygon"; vertices = {vertices}'


def write_modes():
    subray("modes", "ellipse", "size=0.5", "eccentricity=0.6", "estimate=size", "--output", "modes.h5")


def fitted():
    return {
        "Lines, disks and ellipses": [
            (LINE, [0.05, 1, 5, 30, 150]), (DISK, [1e-5, 0.03, 0.25, 1, 3, 7, 15, 30, 100, 190]),
            (ellipse(0.3), [0.03, 1, 4, 10, 20]), (ellipse(0.6), [1e-5, 0.005, 0.25, 2, 6, 14]),
            (ellipse(0.9), [0.1, 1, 3, 6]), (ellipse(0.99), [0.02, 0.25, 1]), (ellipse(0.9999), [0.05, 0.3]),
            (ellipse(0.6) + "; tolerance = 1e-12", [0.5, 3, 6]), (ellipse(0.6) + "; tolerance = 1e-4", [0.3, 3]),
            (ellipse(0.8) + '; estimate = ["a1", "a2", "angle", "x0", "y0"]', [0.3, 3])],
        "Other sources": [
            (GAUSSIAN, [0.05, 0.5, 3]), (GAUSSIAN + "; eccentricity = 0.6", [0.05, 0.5, 1]), (RING, [0.3, 10]),
            (RING + "; eccentricity = 0.5", [0.3, 3]), ('shape = "pair"', [1e-4, 0.3, 10, 60]), (TRIANGLE, [0.3, 3, 6]),
            (star(100), [0.3, 2]), (spotted_image(32), [0.3, 2]), (spotted_image(256), [1, 4]),
            (spotted_image(1024), [0.02])],
        "Formulas": [
            (LIMB, [0.1, 1, 5, 20]), (LOBES, [0.1, 1, 3]), (ellipse(0.6) + lit("1 + x/3"), [0.2, 2]),
            (ellipse(0.6) + lit("2 - r^2"), [1, 5]), (ellipse(0.97) + lit("2 - r^2"), [0.3, 1]),
            (DISK + lit("1 + x/3 + x*y/4 + y/5"), [0.3, 2]), (LINE + lit("1 + x"), [1, 20]),
            (DISK + lit("1 + (r < 0.5)"), [0.3, 3]), (DISK + lit("1 + (x > 0.2)"), [0.3, 1.5, 3]),
            (DISK + lit("1 - 0.5*((x - 0.3)^2 + y^2 < 0.04)"), [0.3]), (DISK + lit("1 + abs(x)"), [0.5]),
            (TRIANGLE + lit("1 + (x > y)"), [0.5]), (TRIANGLE + lit("1 + x"), [0.5]),
            ('shape = "boundary"; radius = "1 + 0.3*abs(sin(theta))"', [0.3, 1.5])],
        "Pupils that are not clear": [
            (DISK + DARK, [0.2, 2, 10, 30]), (ellipse(0.6) + DARK, [0.2, 2, 5]), (LINE + DARK, [0.5, 5, 25, 70]),
            (ellipse(0.99) + DARK, [0.1, 1]), ('shape = "pair"' + DARK, [1, 40]), (DISK + "; waist = 0.7", [0.5, 8]),
            (TRIANGLE + DARK, [2]), (DISK + DARK + "; x0 = 10", [0.3]), (GAUSSIAN + DARK, [1.5]),
            (LIMB + DARK, [0.5, 8]), (LINE + "; waist = 0.7", [40]), (ellipse(0.3) + DARK, [9]),
            (GAUSSIAN + DARK + "; eccentricity = 0.6", [0.1, 0.6]), (ellipse(0.6) + lit("2 - r^2") + DARK, [2])],
        "Telescopes": [
            (ellipse(0.6) + telescope("jwst"), [0.3, 2]), (ellipse(0.6) + telescope("hubble"), [1]),
            (DISK + telescope("keck"), [0.5]), (ellipse(0.6) + telescope("elt") + "; angle = 0.4", [0.7])],
        "The general path": [
            (ellipse(0.6) + "; sky = 1e-3", [0.3, 2, 5]), (ellipse(0.99) + "; sky = 1e-3", [0.5]),
            (GAUSSIAN + "; eccentricity = 0.6; tolerance = 1e-12", [0.1, 0.7]),
            (TRIANGLE + DARK + "; tolerance = 1e-12" + lit("1 + x"), [1, 3])],
        "Off the axis": [
            (DISK + "; x0 = 0.3", [0.2, 3, 20]), (ellipse(0.6) + "; x0 = 2; angle = 0.5", [0.2, 2]),
            (DISK + "; x0 = 30", [0.1, 2]), (LIMB + "; x0 = 1", [0.3, 4]), (LINE + "; y0 = 3", [10])],
        "Measurements": [
            (DISK + DIRECT, [0.03, 0.25, 2]), (ellipse(0.8) + DIRECT, [0.05, 0.25, 1]), (LOBES + DIRECT, [0.3]),
            (LINE + DIRECT, [0.3, 3]), (DISK + DARK + DIRECT, [0.3]), ('shape = "pair"' + DIRECT, [0.5]),
            (DISK + camera(0.1, 16), [0.2, 1]), (ellipse(0.6) + camera(0.25, 64), [0.25, 1]),
            (DISK + camera(0.2, 16), [1e-7]), (DISK + camera(0.2, 24) + "; waist = 0.5", [0.5]),
            (TRIANGLE + DIRECT, [0.5]), ('shape = "pair"' + DIRECT, [0.1, 2]), (GAUSSIAN + DIRECT, [0.2]),
            ('shape = "pair"' + camera(0.05, 1024), [0.5]), (DISK + SORTER, [0.5]), (ellipse(0.6) + SORTER, [0.5, 1]),
            ('shape = "pair"; fraction = 0.3; estimate = ["size", "angle", "fraction"]' + DIRECT, [2]),
            (ellipse(0.6) + DARK + DIRECT, [0.3]), (DISK + camera(0.25, 128) + "; waist = 0.3", [0.25]),
            (ellipse(0.6) + camera(0.25, 64) + "; angle = 0.5; x0 = 0.3", [0.25, 2]),
            (DISK + camera(0.25, 64) + '; telescope = "jwst"', [0.3]), (DISK + DIRECT + "; bandwidth = 0.2", [0.3]),
            (DISK + DIRECT + "; aberration = { Z6 = 0.3 }", [0.1, 2]), (DISK + DIRECT + '; telescope = "gmt"', [0.3])],
        "Stars and companions": [(PLANET, [0.3, 1, 3]), (DISK + "; versus = { size = 0.2 }", [0.1, 1])],
        "Monte Carlo": [
            (DISK + fits(5000, 3, "size = [0, 0.6]"), [0.2]), (DISK + fits(2000, 15, "size = [0, 1]"), [0.5]),
            (DISK + fits(3000, 5, "size = [0, 1]"), [0.15, 0.45]), (DISK + fits(2000, 10, "size = [0, 1.2]"), [0.3]),
            (DISK + "; x0 = 0.3" + fits(400, 15, "size = [0, 0.8], x0 = [0, 0.5]"), [0.4]),
            (DISK + "; x0 = 0.1" + fits(1000, 6, "size = [0, 0.5], x0 = [0, 0.3]"), [0.2]),
            (ellipse(0.6) + fits(100, 6, "a1 = [0, 1], a2 = [0, 1]"), [0.3])],
    }


def held_out():
    """No rate is fitted to these."""
    return {
        "Lines, disks and ellipses": [
            (LINE, [12, 90]), (DISK, [0.6, 55]), (ellipse(0.5), [0.6, 8]), (ellipse(0.95), [1.5]),
            (ellipse(0.7) + "; tolerance = 1e-12", [1.5]), (ellipse(0.4) + "; tolerance = 1e-6", [5]),
            (ellipse(0.8), [3e-4])],
        "Other sources": [
            (GAUSSIAN, [1.2]), (GAUSSIAN + "; eccentricity = 0.8", [0.25]), ('shape = "ring"; inner = 0.8', [4]),
            ('shape = "pair"', [3]), (star(12), [1.5]), (spotted_image(100), [2.5]),
            ('shape = "polygon"; vertices = [[-1, -0.5], [1, -0.5], [1, 0.5], [-1, 0.5]]', [2.5])],
        "Formulas": [
            (DISK + lit("exp(-2*r^2)"), [2.5]), ('shape = "boundary"; radius = "1 + 0.1*cos(4*theta)"', [2]),
            (ellipse(0.4) + lit("1 + y^2"), [1]), (DISK + lit("1 + 2*(y > 0.4)"), [0.6]),
            (DISK + lit("max(0.2, 1 - r)"), [1])],
        "Pupils that are not clear": [
            (LINE + "; obstruction = 0.14", [12, 100]), (DISK + "; obstruction = 0.35", [0.8, 18]),
            (ellipse(0.8) + "; obstruction = 0.3", [0.7, 2.5]), (RING + "; obstruction = 0.14", [5]),
            (ellipse(0.5) + "; waist = 1", [1.2]), (LIMB + "; obstruction = 0.3", [3]),
            (spotted_image(48) + "; obstruction = 0.14", [1.5]), ('shape = "pair"; obstruction = 0.3', [15])],
        "Off the axis": [
            (DISK + "; x0 = 1; y0 = 1", [1.2]), (ellipse(0.7) + "; y0 = 12", [1]), (GAUSSIAN + "; x0 = 0.5", [0.3]),
            (DISK + "; obstruction = 0.3; x0 = 2", [1.5])],
        "Measurements": [
            (DISK + DIRECT, [0.8]), (ellipse(0.5) + DIRECT, [0.5]), (LINE + DIRECT, [1]),
            (DISK + "; obstruction = 0.3" + camera(0.2, 32), [0.5]), (LINE + camera(0.3, 100), [2, 1e-6]),
            (ellipse(0.4) + SORTER, [0.7])],
        "Monte Carlo": [
            (DISK + fits(3000, 6, "size = [0, 0.8]"), [0.35]),
            (DISK + "; y0 = 0.2" + fits(500, 10, "size = [0, 0.7], y0 = [0, 0.4]"), [0.3])],
    }
