"""These tests import the package from the build folder."""
import os
import sys

os.environ["MPLBACKEND"] = "agg"

from program import PACKAGES  # noqa: E402

sys.path.insert(0, str(PACKAGES))
