"""Holds `subray plan` against measured runs. As a program, it fits the rates beside each `add_cost` again."""
import argparse
import json
import os
import re
import tempfile
from pathlib import Path

import cost_cases
from timing import nearby, probe_text, table

import numpy as np
from program import ROOT, measured_run, planned, write
from scipy.optimize import least_squares

RATE = re.compile(r'(constexpr Rate \w+\{"(\w+)", )([^,}]+)')


def measure(keys, size, start_up, patience=0.15, repeats=3):
    """A sweep of nearly equal points that is long enough to time: its points, core seconds and peak bytes."""
    count = 1
    while True:
        seconds, peak = measured_run(write("case.toml", nearby(keys, size, count)))
        seconds -= start_up
        if seconds > patience / 2:
            # Even CPU time doubles when another program shares the core.
            return count, min([seconds] + [measured_run("case.toml")[0] - start_up for _ in range(repeats - 1)]), peak
        count = max(2 * count, int(count * patience / max(seconds, 0.004)))


def measurements(families, store):
    """For each case: family, name, sweep, seconds and bytes. The file `store` keeps them for the next call."""
    known = json.loads(store.read_text()) if store.exists() else {}
    start_up = min(measured_run(write("case.toml", nearby('shape = "disk"', 1, 1)))[0] for _ in range(3))
    for family, members in families.items():
        for keys, size in ((keys, size) for keys, sizes in members for size in sizes):
            if "search" in keys:
                keys += "; estimate = " + json.dumps(re.findall(r"(\w+) = \[[\d]", keys.split("search")[1]))
            name = f"size = {size}; {keys}"
            if name not in known:
                known[name] = measure(keys, size, start_up)
                store.write_text(json.dumps(known))
            count, seconds, peak = known[name]
            yield family, name, nearby(keys, size, count), seconds, peak


def sources():
    return [path for path in (ROOT / "lib/src").rglob("*.cpp") if path.name != "shard_weights.cpp"]


def fitted_rates(cases):
    """Least squares in the logarithm of the ratio, since too high and too low are equally bad."""
    work = [dict(map(str.split, probe_text("work", write("case.toml", sweep)).splitlines()))
            for _, _, sweep, _, _ in cases]
    names = sorted({name for counts in work for name, count in counts.items() if float(count) > 0})
    shares = np.array([[float(counts.get(name, 0)) / case[3] for name in names] for counts, case in zip(work, cases)])
    unit = shares.max(axis=0)
    # The weak pull keeps a rate that the cases hardly tell from another away from 0.
    fit = least_squares(lambda x: np.append(np.log(shares / unit @ np.exp(x)), 0.05 * (x + 1)), -np.ones(len(names)))
    return dict(zip(names, np.exp(fit.x) / unit))


def write_rates(rates):
    for path in sources():
        text = path.read_text()
        changed = RATE.sub(lambda found: f"{found[1]}{rates[found[2]]:.2g}" if found[2] in rates else found[0], text)
        if changed != text:
            path.write_text(changed)


def report(store=Path("measured.json"), families=cost_cases.held_out, each=False):
    if not Path("modes.h5").exists():
        cost_cases.write_modes()
    ratios = {}
    for family, name, sweep, seconds, peak in measurements(families(), store):
        ratio = np.divide(planned(write("case.toml", sweep)), (seconds, peak))
        ratios.setdefault(family, []).append(ratio)
        if each:
            print(f"time {ratio[0]:5.2f}, memory {ratio[1]:5.2f} of {peak / 1e6:4.0f} MB: {name[:110]}")
    ratios["All"] = sum(ratios.values(), [])
    rows = []
    for family, members in ratios.items():
        time, memory = np.transpose(members)
        rows.append([family, len(time), np.sum(abs(np.log2(time)) <= 1),
                     *(f"{ratio.min():.2f} to {ratio.max():.2f}" for ratio in (time, memory))])
    table("The cost model", ["Family", "Cases", "Time within a factor of 2", "Planned time over measured",
                             "Planned memory over measured"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["fit", "write", "fitted", "held-out"],
                        help="print new rates, write them into the sources, or list the ratios of one set of cases")
    parser.add_argument("store", type=lambda name: Path(name).resolve(), help="a file that keeps the measurements")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        cost_cases.write_modes()
        if options.action in ("fitted", "held-out"):
            report(options.store, cost_cases.fitted if options.action == "fitted" else cost_cases.held_out, True)
            return
        rates = fitted_rates(list(measurements(cost_cases.fitted(), options.store)))
        print("\n".join(f"{name} {rate:.2g}" for name, rate in rates.items()))
        if options.action == "write":
            write_rates(rates)


if __name__ == "__main__":
    main()
