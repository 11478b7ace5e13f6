"""The variants of the vector code: each that an emulator can run agrees with this machine's, and none can throw."""
import platform
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import h5py
import numpy as np
import pytest
from program import ENVIRONMENT, SUBRAY, cfi_error, command, error, grid, subray, write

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
    'shape = "point"; x0 = 20; spiders = { count = 4, width = 0.1 }; measure = ["zernike:1-3"]',
    'shape = "scene"; size = 1; parameters = { b = 1e-4 }; versus = { parameters = { b = 0 } }; estimate = ["size"]; '
    'components = [{ shape = "disk", size = 0.02 }, { shape = "point", x0 = 1, flux = "b" }]',
    'shape = "disk"; size = 0.3; measure = ["zernike:1"]; photons = 100; read_noise = 3; trials = 20; '
    'search = { size = [0, 0.5] }',
]
SWEEP = "".join(grid(f'name = "g{number}"', *keys.split("; ")) for number, keys in enumerate(CASES))


def clones(names, variant):
    return {name.removesuffix("." + variant) for name in names if name.endswith("." + variant)}


def reference_blas_path():
    """A library path on which the program finds the reference BLAS and LAPACK in place of its own.

    An optimised BLAS picks kernels for the real processor if the environment says so, and the emulated one lacks
    their instructions.
    """
    root = Path("/usr/lib") / (sysconfig.get_config_var("MULTIARCH") or "")
    if not (root / "lapack" / "liblapack.so.3").exists() or not (root / "blas" / "libblas.so.3").exists():
        pytest.skip("needs the reference BLAS and LAPACK, as Debian's libblas3 and liblapack3")
    needed = re.findall(r"NEEDED +(\S+)", subprocess.check_output(["objdump", "-p", SUBRAY], text=True))
    if any("mkl" in name for name in needed):
        pytest.skip("MKL cannot be exchanged for the reference BLAS")
    for name in needed:
        if re.match("lib(open|flexi)blas", name):
            Path(name).symlink_to(root / "lapack" / "liblapack.so.3")
    return ":".join(filter(None, [str(Path.cwd()), str(root / "lapack"), str(root / "blas"),
                                  ENVIRONMENT.get("LD_LIBRARY_PATH")]))


@pytest.mark.parametrize("processor, variant", [("qemu64", "default"), ("Haswell", "arch_x86_64_v3")])
def test_variant_runs_on_its_oldest_processor_and_agrees(processor, variant):
    if platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"):
        pytest.skip("needs x86-64 and qemu-user")
    built = clones(subprocess.check_output(["nm", "--format=just-symbols", SUBRAY], text=True).split(), variant)
    if not built:
        pytest.skip("this compiler makes no such variant")
    sweep = write("s.toml", SWEEP)
    subray("run", sweep, "-o", "native.h5")
    emulator = ["qemu-x86_64", "-cpu", processor, "-d", "in_asm", "-D", "blocks.log",
                "-E", f"LD_LIBRARY_PATH={reference_blas_path()}"]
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
            if "trials" in keys:
                assert got["ml_mse"][()] == pytest.approx(want["ml_mse"][()], rel=1e-6)


def test_no_variant_can_throw():
    """GCC takes a call of such a function for one that cannot throw, so an exception from it aborts the process."""
    calls, own = {}, None
    for line in subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", SUBRAY], text=True).splitlines():
        if start := re.match(r"\w+ <(.*)>:$", line):
            own = calls.setdefault(start[1], set())
        elif own is not None and (call := re.search(r"\t(?:call|j\w+) +\w+ <([^+>]*)", line)):
            own.add(call[1])
    variants = [name for name in calls if re.search(r"\.(default|arch_x86_64_v[34]|avx512f|fma)$", name)]
    if not variants:
        pytest.skip("this compiler makes no variants")
    # The mangled names are those of operator new and of the standard library's std::__throw_*.
    throwing = re.compile(r"malloc|realloc|_Zn[wa]m|__cxa_throw|__cxa_rethrow|_ZSt\d+__throw_")
    for variant in variants:
        reached, waiting = set(), [variant]
        while waiting:
            found = calls.get(waiting.pop(), set()) - reached
            reached |= found
            waiting += [name for name in found if not name.endswith("@plt")]
        assert not list(filter(throwing.match, reached)), variant
