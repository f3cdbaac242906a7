import re
import runpy
from pathlib import Path


def test_the_examples_run(tmp_path, monkeypatch):
    page = Path(__file__).parents[2].joinpath("docs/library.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.S)
    assert examples
    monkeypatch.chdir(tmp_path)
    Path("examples.py").write_text("".join(examples))
    runpy.run_path("examples.py")
