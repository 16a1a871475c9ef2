"""The worked study runs, and its page shows its code and what it prints."""

import re
import runpy
from pathlib import Path

import matplotlib

PROJECT = Path(__file__).parents[2]
SCRIPT = PROJECT / "examples/study/study.py"


def test_the_study_gives_what_its_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("svg")
    runpy.run_path(str(SCRIPT))
    page = (PROJECT / "docs/study.md").read_text("utf-8")
    assert capsys.readouterr().out == "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL))

    script = SCRIPT.read_text("utf-8")
    cells = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert cells
    assert [cell for cell in cells if cell not in script] == []
    for plot in ["trade.svg", "capacity-0/capacity-bottlenecks.svg"]:
        assert "</svg>" in Path("study", plot).read_text("utf-8")
