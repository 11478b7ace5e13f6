"""Prints the tables of docs/performance.md. Arguments choose some of them."""
import importlib
import os
import sys
import tempfile

import timing  # noqa: F401 (it finds the program, before the folder changes)

PARTS = ["speed", "instruments", "reach", "optics", "microscope", "many", "accuracy", "scale", "simulation",
         "design", "python_module", "cost"]

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no benchmark {unknown.pop()}; the choices are {', '.join(PARTS)}")
    modules = [importlib.import_module(name) for name in sys.argv[1:] or PARTS]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for module in modules:
            module.report()
