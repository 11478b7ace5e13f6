"""Real instruments, beside the first release."""
import subprocess
from pathlib import Path

from timing import DISK, duration, ellipse, nearby, table, timed_run

import program

RELEASE = "e80ef94"
OVAL, DARK = ellipse(0.6), "; obstruction = 0.14"
DIRECT, CAMERA = '; measure = ["direct"]', '; measure = ["camera"]; pixel = 0.25; pixels = '
PAIR = 'shape = "pair"; fraction = 0.3; estimate = ["size", "angle", "x0", "y0", "fraction"]'
PLANET = ('shape = "scene"; parameters = { b = 1e-10 }; versus = { parameters = { b = 0 } }; estimate = ["size"]; '
          'components = [{ shape = "disk", size = 0.02 }, { shape = "point", x0 = 1, flux = "b" }]')
# name, keys, size, points, and the release's points if it can compute them
CASES = [
    ("Disk 3, obstructed", DISK + DARK, 3, 3000, 1000),
    ("Disk 30, obstructed", DISK + DARK, 30, 20, 5),
    ("Line 60, obstructed", 'shape = "line"' + DARK, 60, 20, 2),
    ("Ellipse 1, e = 0.6, obstructed", OVAL + DARK, 1, 1000, 200),
    ("Ellipse 2, e = 0.6, obstructed", OVAL + DARK, 2, 300, 40),
    ("Ellipse 1, e = 0.99, obstructed", ellipse(0.99) + DARK, 1, 30, 3),
    ("Ellipse 2, e = 0.6, limb-darkened", OVAL + '; brightness = "1 - 0.6*(1 - sqrt(1 - r^2))"', 2, 150, 40),
    ("Gaussian 1, e = 0.6", 'shape = "gaussian"; eccentricity = 0.6', 1, 8, 2),
    ("`direct`, ellipse 2, e = 0.6", OVAL + DIRECT, 2, 20, 2),
    ("`direct`, pair 2, five parameters", PAIR + DIRECT, 2, 6, 1),
    ("64 × 64 `camera`, ellipse 0.25, e = 0.6", OVAL + CAMERA + "64", 0.25, 300, 40),
    ("128 × 128 `camera`, disk 0.25, `waist` 0.3", DISK + "; waist = 0.3" + CAMERA + "128", 0.25, 40, 1),
    ("Ellipse 1, e = 0.6, behind `jwst`", OVAL + '; telescope = "jwst"', 1, 1000, 0),
    ("Ellipse 1, e = 0.6, behind `elt`", OVAL + '; telescope = "elt"', 1, 1000, 0),
    ("Disk 1, in a band of 20%", DISK + "; bandwidth = 0.2", 1, 20000, 0),
    ("A planet of 1e-10 beside its star, with `versus`", PLANET, 1, 1000, 0),
]

FEW = '; measure = ["zernike:1-3"]'
STAR = ('shape = "scene"; parameters = {{ b = 1e-10 }}; versus = {{ parameters = {{ b = 0 }} }}; estimate = ["size"]; '
        'components = [{{ shape = "disk", size = "0.465 mas" }}, {{ shape = "point", x0 = "{} mas", flux = "b" }}]; '
        'unit = "mas"; telescope = "hwo"; wavelength = "550 nm"')
ARRAY = ", ".join(f'{{ shape = "circle", radius = 0.003, x = {x}, y = {y} }}'
                  for x, y in [(0, 0), (0.035, -0.2), (-0.4, -0.85), (0.8, 0.55), (-0.9, 0.3), (0.45, 0.3)])
WIDE = [
    ("A pair 1.4″ apart on `jwst` at 2.2 µm",
     'shape = "pair"; size = "1.4 arcsec"; telescope = "jwst"; wavelength = "2.2 um"'),
    *((f"A pair {size} mas apart on `elt` at 1.65 µm",
       f'shape = "pair"; size = "{size} mas"; telescope = "elt"; wavelength = "1.65 um"') for size in (400, 1000)),
    *((f"Detecting a planet {place} mas from a resolved star on `hwo`", STAR.format(place)) for place in (100, 150)),
    ("A star 10 mas across on six 1 m telescopes, with baselines of 330 m",
     f'shape = "disk"; size = "5 mas"; diameter = "330 m"; wavelength = "1.65 um"; apertures = [{ARRAY}]'),
    *((f"A point with `{term}`", f'shape = "point"; aberration = {{ {term} }}') for term in ("Z56 = 1", "Z231 = 0.03")),
]


def built_release():
    """From the repository's history, beside the program."""
    folder = Path(program.SUBRAY).parent / RELEASE
    if not (folder / "CMakeLists.txt").exists():
        folder.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "-C", program.ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    if not (folder / "build/subray").exists():
        subprocess.check_output(["cmake", "-S", folder, "-B", folder / "build"])
        subprocess.check_output(["cmake", "--build", folder / "build", "--target", "subray", "--parallel", "2"])
    return folder / "build/subray"


def per_point(binary, keys, size, count):
    start_up, whole = (timed_run(sweep, repeats=4, binary=binary)[0]
                       for sweep in (nearby(DISK, 0.1, 2), nearby(keys, size, count)))
    return (whole - start_up) / count


def measure():
    release = built_release()
    for name, keys, size, count, old_count in CASES:
        ours = per_point(program.SUBRAY, keys, size, count)
        theirs = per_point(release, keys, size, old_count) if old_count else None
        yield name, duration(ours), *((duration(theirs), f"{theirs / ours:.1f}") if theirs else ("", ""))


def wide_times(keys):
    """The seconds of a whole run of one point, with a list of modes and with the default measure."""
    for measure in (FEW, ""):
        sweep = program.write("wide.toml", program.grid(*(keys + measure).split("; ")))
        yield duration(min(program.measured_run(sweep)[0] for _ in range(3)))


def report():
    table("Real instruments", ["One point", "subray", "Release 0.1.0", "Times faster"], measure())
    table("Wide fields", ["One point, from the start", "With `zernike:1-3`", "With all the modes too"],
          ([name, *wide_times(keys)] for name, keys in WIDE))
