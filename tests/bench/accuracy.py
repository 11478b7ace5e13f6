"""The QFI's error against the reference results, which come from unrelated methods."""
import json

from timing import table

import h5py
import numpy as np
from program import DATA, error, grid, subray, write


def measure():
    # The other references are good to 1e-10 only.
    cases = [case for case in json.loads((DATA / "cases.json").read_text())
             if case["method"] != "Bessel-Fourier matrix" and case["topic"] in ("core", "sources")]
    for case in cases:
        for name, text in case.get("files", {}).items():
            write(name, text)
    for tolerance in 1e-3, 1e-6, 1e-9, 1e-12:
        grids = [grid(f'name = "{case["id"]}"', f"tolerance = {tolerance}",
                      *(line for line in case["grid"] if not line.startswith("tolerance"))) for case in cases]
        subray("run", write("accuracy.toml", "".join(grids)), "--overwrite", code=None)
        with h5py.File("accuracy.h5") as file:
            errors = np.array([[error(file[case["id"]]["qfi"][()], np.array(case["expect"]["qfi"])),
                                file[case["id"]]["qfi_error"][()]] for case in cases])
        done = errors[np.isfinite(errors[:, 0])]
        yield (f"{tolerance:.0e}", f"{len(done)} of {len(cases)}", f"{np.median(done[:, 0]):.0e}",
               *(f"{value:.0e}" for value in done.max(axis=0)))


def report():
    table("Accuracy", ["`tolerance`", "Points done", "Median error", "Largest error", "Largest `qfi_error`"], measure())
