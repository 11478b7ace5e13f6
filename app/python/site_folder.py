"""Prints where under a prefix this Python looks for packages, or else where `pip install --user` would put them."""
import os
import site
import sys

prefix = os.path.abspath(sys.argv[1])
folders = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
print(next((folder for folder in folders if folder.startswith("lib")), usual))
