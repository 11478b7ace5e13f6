"""Labels, lists and missing values in images that are text."""
import bz2
import gzip

import numpy as np
import pandas as pd
import pytest
from pictures import PICTURE, assert_reads, refusal, text

FRAME = pd.DataFrame(PICTURE)
NAMES = [f"V{i}" for i in range(1, 6)]
QUOTED = [[f'"{i + 1}"', *row] for i, row in enumerate(PICTURE)]
BORDERED = np.pad(PICTURE.astype(float), [(1, 0), (1, 2)], constant_values=np.nan)
LIST = [(x, y, value) for (y, x), value in np.ndenumerate(PICTURE)]
LABELLED = {
    "pandas": FRAME.to_csv(), "pandas, tabs": FRAME.to_csv(sep="\t"), "pandas, printed": FRAME.to_string(),
    "pandas, named index": FRAME.to_csv(index_label="row"),
    "pandas, twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "coordinates": FRAME.set_axis([-1, -0.5, 0, 0.5, 1], axis=1).set_axis([3, 2.5, 2, 1.5]).to_csv(),
    "spreadsheet": FRAME.set_axis(range(1, 6), axis=1).set_axis(range(1, 5)).to_csv(sep=";"),
    "write.csv": text([['""', *NAMES], *QUOTED]), "write.csv2": text([['""', *NAMES], *QUOTED], ";"),
    "write.table": text([NAMES, *QUOTED], " "), "names only": text([NAMES, *PICTURE]),
    "R, printed": text([[f"[,{i}]" for i in range(1, 6)], *([f"[{i + 1},]", *r] for i, r in enumerate(PICTURE))], " "),
    "ImageJ": text([[" ", *(f"X{i}" for i in range(5))], *([i + 1, *row] for i, row in enumerate(PICTURE))], "\t"),
    "ImageJ, labels": text([[" ", "Label", *(f"X{i}" for i in range(5))],
                            *([i + 1, f"Y{i}", *row] for i, row in enumerate(PICTURE))]),
    "settings above": b"Exposure,10\nGain,2\n" + text(PICTURE),
    "ImageJ, list": text([["X", "Y", "Value"], *LIST]),
    "list of rows": text([["row", "col", "counts"], *((y, x, value) for x, y, value in LIST[::-1])]),
}


@pytest.mark.parametrize("name", LABELLED)
def test_labels_are_not_light(name):
    assert_reads(LABELLED[name])


@pytest.mark.parametrize("content, cause, words", [
    (FRAME.to_csv(index=False), "image:1: the first row counts up", "labels=columns"),
    (FRAME.to_csv(header=False), "row numbers", "labels=rows"),
    (text([range(6), *([i + 1, *row] for i, row in enumerate(PICTURE))]), "row and column", "labels=both"),
    (text([range(1, 6), *PICTURE]), "column numbers", "labels=columns"),
    (text(LIST, " "), "list of pixels", "origin=upper"),
    (text([["x", "y", "I"], *((0.1 * x, -0.1 * y, value) for x, y, value in LIST)]), "list of pixels", "origin=lower"),
    (text(["", *row] for row in PICTURE), "the cell is empty", "empty=margin")], ids=range(7))
def test_a_key_settles_an_ambiguous_file(content, cause, words):
    message = refusal(content)
    assert cause in message and words.replace("=", " = ") in message
    assert_reads(content, words=words)


def test_a_ramp_is_a_picture():
    assert_reads(text(np.arange(12).reshape(3, 4)), np.arange(12).reshape(3, 4))


@pytest.mark.parametrize("mark, options, words", [
    ("NA", {"header": False, "index": False}, ""), ("NA", {"header": False, "index": False, "sep": " "}, ""),
    ("null", {"header": False, "index": False, "sep": ";"}, ""), ("NA", {}, ""), ("", {}, ""),
    ("", {"header": False, "index": False}, "empty=missing")])
def test_a_border_of_missing_values_keeps_its_place(mark, options, words):
    content = pd.DataFrame(BORDERED).to_csv(na_rep=mark, **options)
    assert "row 1 from the top, column 1 is NaN" in refusal(content, words)
    assert_reads(content, np.nan_to_num(BORDERED), words + " clip=true")


def test_empty_rows_are_not_dropped_unannounced():
    assert_reads(b",,,,\n" + text(PICTURE), warning="empty = missing")
    assert_reads(b",,,,\n" + text(PICTURE), words="empty=margin")


def test_a_list_may_be_longer_than_an_image_is_high():
    large = np.kron(PICTURE, np.ones((16, 16), int))
    assert_reads(text([["X", "Y", "Value"], *((x, y, value) for (y, x), value in np.ndenumerate(large))]))


@pytest.mark.parametrize("rows, cause", [
    (LIST[:7] + LIST[8:], "19 of 5 x 4 pixels"), (LIST + LIST[:1], "twice"),
    ([(x * x, y, value) for x, y, value in LIST], "evenly spaced")], ids=range(3))
def test_a_list_that_is_no_image(rows, cause):
    assert cause in refusal(text([["X", "Y", "Value"], *rows]))


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_every_member_of_a_compressed_file_counts(compress):
    content = compress(text(PICTURE[:2])) + compress(b"") + compress(text(PICTURE[2:]))
    assert_reads(content + bytes(9))
    assert "cut short" in refusal(content[:-5])
    assert "limit of 512 MB" in refusal(compress(bytes(1 << 22)) * 200)
