import textwrap

import pytest

from scenopt.errors import ProjectError
from scenopt_master.optimizers import registry

PLUGIN = """
    from scenopt_master.optimizers import Optimizer, Options

    class Aim(Options):
        at: float = 0.5

    class Dart(Optimizer[Aim]):
        options_model = Aim

        def steps(self):
            yield self.space.sample(self.rng, 1) * 0 + self.options.at
"""
ENTRY_POINTS = """
    [scenopt.optimizers]
    dart = dart_plugin:Dart
    genetic = dart_plugin:Dart
    stray = dart_plugin:Aim
    broken = dart_plugin_that_is_missing:Dart
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A distribution on the path, as pip leaves one."""
    info = tmp_path / "dart_plugin-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: dart-plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(textwrap.dedent(ENTRY_POINTS))
    (tmp_path / "dart_plugin.py").write_text(textwrap.dedent(PLUGIN))
    monkeypatch.syspath_prepend(tmp_path)


def test_an_optimizer_installed_through_an_entry_point_is_listed_and_searches(installed, solve):
    assert "dart" in registry.names()
    solved = solve(
        "dart",
        {"x": {"type": "float", "low": 0, "high": 8}},
        lambda run: {"y": abs(run.params["x"] - 2)},
        options={"at": 0.25},
    )
    assert solved.best.params == {"x": 2.0}


def test_a_plug_in_cannot_replace_a_built_in_optimizer(installed):
    assert registry.load("genetic").__name__ == "Genetic"


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("stray", "not a subclass of Optimizer"),
        ("broken", "'broken' cannot be loaded: No module named"),
        ("genetik", "did you mean 'genetic'"),
        ("dart_plugin:Dart", "unknown optimizer"),
    ],
)
def test_a_name_that_gives_no_optimizer_is_explained(installed, name, complaint):
    with pytest.raises(ProjectError, match=complaint):
        registry.load(name)
