"""Each variant of the vector code that an emulator can run, against the one that this machine picks."""
import platform
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from program import ENVIRONMENT, SUBRAY, cfi_error, command, error, grid, subray, write

# As an AMD, OpenBLAS would take it for an Opteron and use 3DNow, which the emulator leaves out.
PLAIN = "qemu64,vendor=GenuineIntel"
OVAL = 'shape = "ellipse"; eccentricity = 0.6'
DIRECT, CAMERA = 'measure = ["direct"]', 'measure = ["camera"]; pixel = 0.3; pixels = 6'
# Between them they reach every function that has variants.
CASES = [
    'shape = "disk"; size = [0.3, 9, 30]; estimate = ["size", "x0"]',
    'shape = "disk"; size = 1; obstruction = 0.2',
    'shape = "disk"; size = 0.5; waist = 0.6',
    'shape = "disk"; size = 0.5; brightness = "1 + (r < 0.5)"',
    'shape = "line"; size = 2; obstruction = 0.2',
    f'{OVAL}; size = [1e-4, 0.5]; obstruction = [0, 0.2]',
    'shape = "gaussian"; size = 0.1; eccentricity = 0.6; obstruction = [0, 0.2]',
    'shape = "polygon"; size = 0.5; vertices = [[0, 0], [1, 0], [0.3, 1]]',
    f'{OVAL}; size = 0.2; {DIRECT}',
    f'shape = "pair"; size = 0.5; obstruction = [0, 0.2]; {DIRECT}',
    f'{OVAL}; size = 0.2; waist = 0.7; {CAMERA}',
    f'{OVAL}; size = 0.2; spiders = {{ count = 4, width = 0.1 }}; {CAMERA}',
    f'{OVAL}; size = 0.5; brightness = "1 + (x > 0.2) + sqrt(1 - r^2)"',
    'shape = "scene"; size = 1; parameters = { b = 1e-4 }; versus = { parameters = { b = 0 } }; estimate = ["size"]; '
    'components = [{ shape = "disk", size = 0.02 }, { shape = "point", x0 = 1, flux = "b" }]',
]
SWEEP = "".join(grid(f'name = "g{number}"', *keys.split("; ")) for number, keys in enumerate(CASES))


def clones(names, variant):
    return {name.removesuffix("." + variant) for name in names if name.endswith("." + variant)}


@pytest.mark.parametrize("processor, variant", [(PLAIN, "default"), ("Haswell", "arch_x86_64_v3")])
def test_variant_runs_on_its_oldest_processor_and_agrees(processor, variant):
    if platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"):
        pytest.skip("needs x86-64 and qemu-user")
    built = clones(subprocess.check_output(["nm", "--format=just-symbols", SUBRAY], text=True).split(), variant)
    if not built:
        pytest.skip("this compiler makes no such variant")
    sweep = write("s.toml", SWEEP)
    subray("run", sweep, "-o", "native.h5")
    emulator = ["qemu-x86_64", "-cpu", processor, "-d", "in_asm", "-D", "blocks.log"]
    subprocess.run(emulator + command("run", sweep, "-o", "emulated.h5"), env=ENVIRONMENT, check=True, timeout=600)

    assert clones(re.findall(r"^IN: (\S+)", Path("blocks.log").read_text(), re.M), variant) == built
    with h5py.File("native.h5") as native, h5py.File("emulated.h5") as emulated:
        for number, keys in enumerate(CASES):
            want, got = native[f"g{number}"], emulated[f"g{number}"]
            for point in np.ndindex(want["qfi"].shape[:-2]):
                qfi = want["qfi"][point]
                assert error(got["qfi"][point], qfi) < 1e-9, keys
                for own, other in zip(got["cfi"][point], want["cfi"][point]):
                    assert cfi_error(own, other, qfi) < (1e-5 if DIRECT in keys else 1e-9), keys
