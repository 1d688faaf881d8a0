"""docs/optimizers.md describes the optimizers as they are."""

import re
import runpy
import tomllib
from pathlib import Path

import pytest

from scenopt_master.optimizers import registry

MANUAL = (Path(__file__).parents[3] / "docs/optimizers.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_each_optimizer_is_listed_with_its_options_and_their_defaults(name):
    assert re.search(rf"^\| \[?`{name}`", MANUAL, re.MULTILINE)
    section = MANUAL.partition(f"### {name}\n")[2].partition("\n#")[0]
    listed = dict(re.findall(r"^\| `(\w+)` \| `?(.*?)`? \|", section, re.MULTILINE))
    fields = registry.load(name).options_model.model_fields
    assert set(listed) == set(fields)
    for option, field in fields.items():
        if isinstance(field.default, int | float | str):
            assert tomllib.loads(f"value = {listed[option]}")["value"] == field.default


def test_the_published_settings_are_accepted():
    rows = re.findall(r"\| `(\w+)` \| `(\{.*\})` \|", MANUAL)
    assert len(rows) == 6
    for name, table in rows:
        options = tomllib.loads(f"options = {table}")["options"]
        assert registry.load(name).parse_options(options).model_fields_set == set(options)


def test_the_example_optimizer_finds_an_optimum(solve, tmp_path, monkeypatch):
    (tmp_path / "jitter.py").write_text(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1])
    jitter = runpy.run_path(str(tmp_path / "jitter.py"))["Jitter"]
    monkeypatch.setattr(registry, "load", {"jitter": jitter}.get)
    line = {"x": {"type": "float", "low": 0, "high": 10}}
    solved = solve("jitter", line, lambda run: {"y": abs(run.params["x"] - 7)}, budget=200)
    assert solved.best.params["x"] == pytest.approx(7, abs=0.05)
