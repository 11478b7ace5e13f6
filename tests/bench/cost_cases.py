"""The sweeps that `subray plan` is held against, by family. Each has its keys joined by "; "."""
import math

from timing import DISK, LIMB, LOBES, ellipse, spotted_image

from program import subray

LINE, GAUSSIAN, PAIR, POINT = (f'shape = "{name}"' for name in ("line", "gaussian", "pair", "point"))
DIRECT, FEW, DARK = '; measure = ["direct"]', '; measure = ["zernike:1-6"]', "; obstruction = 0.2"
SPIDERS = "; spiders = { count = 4, width = 0.02 }"
PLANET = ('shape = "scene"; parameters = { b = 1e-8 }; versus = { parameters = { b = 0 } }; '
          'components = [{ shape = "disk", size = 0.02 }, { shape = "point", x0 = 1, flux = "b" }]')


def sizes(low, high=None, count=1):
    return f"; size = {low}" if high is None else f"; size = {{ from = {low}, to = {high}, count = {count} }}"


def fits(trials, modes, search):
    return f'; measure = ["zernike:1-{modes}"]; photons = 1e4; trials = {trials}; search = {{ {search} }}'


def camera(pixel, pixels):
    return f'; measure = ["camera"]; pixel = {pixel}; pixels = {pixels}'


def telescope(name):
    return f'; telescope = "{name}"'


def star(corners):
    places = [(1 + k % 2 / 5, 2 * math.pi * k / corners + 0.1) for k in range(corners)]
    vertices = [[round(r * math.cos(angle), 4), round(r * math.sin(angle), 4)] for r, angle in places]
    return f'shape = "polygon"; vertices = {vertices}'


def write_modes():
    subray("modes", "ellipse", "size=0.5", "eccentricity=0.6", "estimate=size", "--output", "modes.h5")


def families():
    return {
        "Clear pupil": [
            DISK + sizes(0.01, 3, 200_000), DISK + sizes(1, 150, 200), LINE + sizes(1, 150, 60),
            ellipse(0.6) + sizes(0.1, 8, 100) + "; angle = { from = 0, to = 1, count = 20 }", ellipse(0.5) + sizes(27),
            ellipse(0.99) + sizes(4), GAUSSIAN + "; eccentricity = 0.6" + sizes(2), star(30) + sizes(7),
            spotted_image(256) + sizes(9), LOBES + sizes(0.5, 5, 30), LIMB + sizes(0.1, 20, 50),
            DISK + '; brightness = "1 + (x > 0.2)"' + sizes(0.3, 2, 6), ellipse(0.6) + sizes(8) + "; sky = 1e-3",
            LIMB + sizes(3) + "; x0 = { from = 0, to = 40, count = 12 }"],
        "Other round pupils": [
            DISK + DARK + sizes(1, 60, 30), ellipse(0.6) + DARK + sizes(17), LINE + "; waist = 0.7" + sizes(150),
            ellipse(0.7) + sizes(0.5, 3, 20) + "; obstruction = { from = 0.1, to = 0.5, count = 20 }",
            GAUSSIAN + DARK + "; eccentricity = 0.6" + sizes(1.3), PAIR + DARK + sizes(1, 60, 100)],
        "Telescopes": [
            PAIR + telescope("jwst") + sizes(0.1) + "; x0 = 5", ellipse(0.6) + telescope("jwst") + sizes(0.1, 2, 100),
            ellipse(0.6) + telescope("keck") + sizes(4) + "; angle = 0.3", DISK + telescope("elt") + sizes(4),
            PAIR + telescope("elt") + sizes(1, 90, 200) + FEW, LIMB + telescope("hubble") + sizes(3.5),
            PAIR + SPIDERS + sizes(9) + "; obstruction = { from = 0.1, to = 0.4, count = 12 }",
            LINE + telescope("gmt") + sizes(25) + FEW],
        "Phases and bands": [
            DISK + sizes(0.5) + "; bandwidth = 0.3; channels = 1000", ellipse(0.6) + sizes(7) + "; bandwidth = 0.3",
            POINT + "; z0 = { from = 0, to = 20, count = 30 }", DISK + sizes(3) + "; aberration = { Z11 = 0.5 }",
            DISK + sizes(1.5) + '; bandwidth = 0.3; measure = ["achromatic"]',
            DISK + sizes(3) + "; occupation = 1; sky = 0.01", PAIR + telescope("vlt") + sizes(3) + "; bandwidth = 0.4"],
        "Images": [
            ellipse(0.5) + DIRECT + sizes(0.1, 2, 30), ellipse(0.5) + DIRECT + sizes(9),
            PAIR + DARK + DIRECT + sizes(3), DISK + DIRECT + telescope("jwst") + sizes(0.3),
            DISK + DIRECT + "; bandwidth = 0.2" + sizes(0.3),
            DISK + DIRECT + "; aberration = { Z6 = 0.3 }" + sizes(0.1, 2, 4),
            PAIR + camera(0.05, 2048) + sizes(0.5, 1, 4),
            DISK + camera(0.25, 64) + telescope("jwst") + sizes(0.1, 1, 200),
            POINT + camera(0.2, 32) + "; z0 = { from = -3, to = 3, count = 300 }",
            ellipse(0.6) + camera(0.25, 400) + telescope("keck") + sizes(2)],
        "Sorters and detection": [
            ellipse(0.4) + '; measure = ["modes:modes.h5"]' + sizes(0.1, 1, 100),
            DISK + '; measure = ["hermite:6"]' + sizes(0.2, 4, 20), PLANET + sizes(0.3, 4, 40),
            PLANET + telescope("hwo") + sizes(1, 4, 6), DISK + sizes(0.1) + "; versus = { size = 4 }",
            DISK + sizes(8) + "; versus = { size = 7.9 }",
            ellipse(0.6) + sizes(3) + "; sky = 1e-4; versus = { size = 2.9 }"],
        "Monte Carlo": [
            DISK + sizes(0.35) + fits(500_000, 6, "size = [0, 0.8]"),
            DISK + sizes(0.1, 0.5, 10) + '; y0 = 0.2; estimate = ["size", "y0"]'
            + fits(2000, 10, "size = [0, 0.7], y0 = [0, 0.4]")],
    }
