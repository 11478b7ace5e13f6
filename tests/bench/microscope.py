"""Bounds, fits and Monte Carlo under an oil-immersion objective."""
import subprocess
import time

from timing import ENVIRONMENT, command, duration, grid, peak_bytes, table, timed_run

from program import subray

OIL = ['wavelength="650nm"', "numerical_aperture=1.4", "immersion_index=1.518", 'unit="nm"']
WATER = [*OIL, "sample_index=1.33", "focus=500", "aberration.Z6=0.8", "pixel=100"]
DEPTHS = ['shape="point"', "z0={from=0,to=1000,count=300}", 'estimate=["x0","y0","z0"]', "pixels=15"]
CAMERA, UNKNOWNS = 'measure=["camera"]', ['nuisance=["photons","background"]', "photons=3000", "background_counts=10"]
SEARCH = ["search.x0=[-150,150]", "search.y0=[-150,150]", "search.z0=[50,800]", "search.photons=[100,1e5]",
          "search.background=[0,0.1]"]
CAMERAS = {"Poisson": [], "Read noise": ["read_noise=1.6"], "EMCCD": ["read_noise=30", "em_gain=100"]}
FRAMES = 10000


def bounds():
    split = ",".join(f'{{measure="camera",optics=[{{kind="polarizer",axis="{axis}"}}]}}' for axis in "xy")
    for name, keys, count in [
            ("A point in oil", [*DEPTHS, *OIL, "pixel=100", CAMERA], 300),
            ("A point in water, with astigmatism", [*DEPTHS, *WATER, CAMERA], 300),
            ("The same, with read noise and unknown flux and background",
             [*DEPTHS, *WATER, CAMERA, *UNKNOWNS, "read_noise=1.6"], 300),
            ("A dipole in water, in two polarisations",
             [*DEPTHS, *WATER, 'emitter="dipole"', "polar=1", f"instruments.a=[{split}]"], 300),
            *((f"A {shape} of radius {size} nm in water",
               [f'shape="{shape}"', f"size={size}", "z0=100", *WATER, CAMERA, "pixels=15"], 1)
              for shape, size in [("disk", 100), ("shell", 100), ("ball", 50), ("ball", 100)])]:
        seconds, peak = timed_run(grid(*keys), repeats=3 if count > 1 else 1)
        yield name, duration(seconds / count), f"{peak / 1e6:.0f} MB"


def fit_seconds(*words):
    start = time.perf_counter()
    subprocess.run(["/usr/bin/time", "-o", "peak", "-f", "%M",
                    *command("fit", *words, "--frames", "frames.npy", "--csv")],
                   env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def fits():
    truth = ["z0=400", "x0=20", "pixels=11", CAMERA]
    for name, noise in CAMERAS.items():
        subray("simulate", "point", *WATER, *noise, *truth, *UNKNOWNS[1:], "--exposures", FRAMES, "-o", "frames.npy",
               "--overwrite")
        one, two = (min(fit_seconds("point", *WATER, *noise, *SEARCH, "--threads", threads) for _ in range(2))
                    for threads in (1, 2))
        peak = peak_bytes()
        trials, _ = timed_run(grid('shape="point"', *WATER, *noise, *truth, *UNKNOWNS, *SEARCH, f"trials={FRAMES}"),
                              repeats=2)
        yield name, *(f"{FRAMES / seconds:.0f}" for seconds in (one, two, trials)), f"{peak / 1e6:.0f} MB"


def report():
    table("Microscopes", ["One point", "Time", "Memory"], bounds())
    table("Fits", ["Camera", "Fits a second, on one core", "On two", "Trials a second, on one", "Memory of a fit"],
          fits())
