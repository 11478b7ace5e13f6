"""The manual's Python. What an example prints stands in its comments that begin with an arrow."""
import re

import pytest
from program import ROOT, python

EXAMPLES = {path.name: path.read_text() for path in sorted((ROOT / "docs" / "examples").glob("*.py"))} | {
    page: "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    for page in ("README.md", "docs/python.md")}


@pytest.mark.parametrize("name", EXAMPLES)
def test_it_runs_and_prints_what_it_says(name):
    done = python(EXAMPLES[name] + "\nfrom matplotlib import pyplot\nassert pyplot.get_fignums()")
    assert done.stdout.splitlines() == re.findall(r"# -> (.*)", EXAMPLES[name])
    assert "SubrayWarning" not in done.stderr
