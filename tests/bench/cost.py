"""Holds `subray plan` against measured runs. As a program, it lists each case of the families that it is given."""
import os
import sys
import tempfile
import time

import cost_cases
from timing import table

import numpy as np
from program import grid, measured_run, planned, write


def report(wanted=(), each=False):
    cost_cases.write_modes()
    ratios = {}
    for family, cases in cost_cases.families().items():
        for keys in cases if not wanted or any(word.lower() in family.lower() for word in wanted) else []:
            sweep = write("case.toml", grid(*keys.split("; ")))
            start = time.perf_counter()
            plan = planned(sweep)
            waited = time.perf_counter() - start
            run = measured_run(sweep)
            ratios.setdefault(family, []).append([*np.divide(plan, run), waited])
            if each:
                print(f"time {plan[0] / run[0]:5.2f} of {run[0]:5.1f} s, memory {plan[1] / run[1]:5.2f} of "
                      f"{run[1] / 1e6:4.0f} MB, planned in {waited:3.1f} s: {keys[:130]}", flush=True)
    ratios["All"] = sum(ratios.values(), [])
    rows = []
    for family, members in ratios.items():
        seconds, memory, waited = np.transpose(members)
        rows.append([family, len(seconds), *(f"{ratio.min():.2f} to {ratio.max():.2f}" for ratio in (seconds, memory)),
                     f"{waited.max():.1f} s"])
    table("Plans", ["Family", "Cases", "Planned time over measured", "Planned memory over measured",
                    "Longest `plan`"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        report(sys.argv[1:], each=True)
