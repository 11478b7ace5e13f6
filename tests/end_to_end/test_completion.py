"""Completion in bash."""
import re
import subprocess

import pytest
from program import ROOT, SUBRAY, subray

SCRIPT = """source "$1"; COMP_WORDBREAKS=$' \\t\\n=:'; COMP_LINE=$2; COMP_POINT=${#2}
$(complete -p subray | sed 's/.*-F //; s/ .*//'); printf '%s\\n' "${COMPREPLY[@]}" """


def offered(line):
    words = ["bash", "-c", SCRIPT, "bash", ROOT / "app" / "cli" / "completion.sh", f"{SUBRAY} {line}"]
    return subprocess.check_output(words, text=True).split()


@pytest.mark.parametrize("line, words", [
    ("pl", ["plan", "plot"]), ("help me", ["merge"]), ("run s.toml --re", ["--reuse"]), ("point ell", ["ellipse"]),
    ("modes -o m.h5 di", ["disk"]), ("point --json ellipse ecc", ["eccentricity="]), ("point disk ecc", []),
    ("point disk measure=dir", ["direct"]), ("point disk measure=zernike:1-3,cam", ["1-3,camera"]),
    ("point pair estimate=size,fr", ["size,fraction"]), ("point disk remainder=", ["true", "false"]),
    ("plot --format p", ["png", "pdf"]), ("run ", []), ("fit disk --counts ", [])])
def test_what_is_offered(line, words):
    assert offered(line) == words


def test_every_key_of_the_help_is_offered():
    text = subray("help", "point").stdout
    keys = set(re.findall(r"^  (\w+)", text[text.index("Keys ("):], re.MULTILINE))
    assert {word[:-1] for word in offered("point any ")} == keys - {"shape"} and len(keys) > 30
