"""One small picture, and what subray makes of a file that should hold it."""
import functools
import io
import json
from pathlib import Path

import numpy as np
from program import subray

PICTURE = np.array([[0, 9, 2, 1, 6], [7, 40, 12, 0, 0], [3, 25, 60, 5, 1], [0, 4, 8, 2, 0]])


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


def written(write, *arguments, **options):
    """The bytes that `write` puts in its first argument."""
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def run(content, words="", hdu="", code=0):
    Path("image").write_bytes(content.encode() if isinstance(content, str) else content)
    return subray("point", "image", "size=0.5", f"file=image{hdu}", "estimate=size,x0,y0", "measure=zernike:1-3",
                  "angle=0.3", "x0=0.1", "--json", *words.split(), code=code)


@functools.cache
def information(matrix):
    return np.array(json.loads(run(matrix, "labels=none").stdout)["cfi"])


def assert_reads(content, pixels=PICTURE, words="", hdu="", warning=None):
    done = run(content, words, hdu)
    np.testing.assert_allclose(json.loads(done.stdout)["cfi"], information(text(pixels)), rtol=1e-9, atol=1e-11)
    assert done.stderr.count("warning") == (warning is not None) and (warning or "") in done.stderr, done.stderr


def refusal(content, words="", hdu=""):
    return run(content, words, hdu, code=2).stderr
