"""FMUs, from `scenopt init` to a calibrated model."""

import math
import platform
import shutil
import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from scenopt import ProjectError
from scenopt_cli.commands.init import init
from scenopt_cli.trial import open_trial
from scenopt_master.lab import scenarios_of
from tests.fmus import build_decay, build_tank
from tests.projects import write

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64") or not shutil.which("cc"),
    reason="the FMUs are built for Linux on x86-64, one of them by cc",
)


def measure(path, area, drain):
    """Noisy readings at uneven times, one of them missing, by another solver than the FMU's."""
    rng = np.random.default_rng(1)
    times = np.r_[0, np.sort(rng.uniform(0, 60, 79)).round(2)]
    inflow = (1 + 0.8 * np.sin(times / 6)).round(3)

    def slope(time, level):
        return (np.interp(time, times, inflow) - drain * np.sqrt(np.maximum(level, 0))) / area

    levels = solve_ivp(slope, (0, times[-1]), [0], t_eval=times, rtol=1e-6).y[0]
    cells = [f"{level + rng.normal(0, 0.02):.3f}" for level in levels]
    cells[40] = ""
    rows = [f"{t},{q},{cell}" for t, q, cell in zip(times, inflow, cells, strict=True)]
    path.write_text("\n".join(["Time (s),inflow,level (m)", *rows]))


def test_an_fmu_is_calibrated_by_the_project_that_init_writes(client, tmp_path):
    measure(tmp_path / "readings.csv", area=2.5, drain=0.45)
    init(tmp_path / "p", fmu=build_tank(tmp_path), observed=tmp_path / "readings.csv")
    assert {file.suffix for file in (tmp_path / "p").iterdir()} == {".toml", ".fmu", ".csv"}
    result = client.wait(
        client.submit(
            tmp_path / "p",
            {"search.budget": 200, "search.optimizer": "cmaes", "simulation.options.step": 0.2},
        ).id
    )
    best = result.scenarios[0].best
    assert best.params == pytest.approx({"area": 2.5, "drain": 0.45}, rel=0.03)
    assert best.objective.mean < 0.04
    assert result.warnings == []


@pytest.fixture
def decay(tmp_path):
    (tmp_path / "p").mkdir()
    shutil.copy(build_decay(tmp_path), tmp_path / "p")
    init(tmp_path / "p")
    return tmp_path / "p"


def test_model_exchange_takes_vectors_columns_and_settings_and_names_what_it_lacks(decay):
    written = tomllib.loads((decay / "project.toml").read_text())
    assert written["parameters"]["pipe.k[1]"] == {"type": "float", "low": 0, "high": 5}
    settings = {
        "objective.minimize": "x + max(`der(x)`)",
        "scenarios.rows": [{"x": 3, "label": "any"}],
        "simulation.options": {"stop_time": 1, "set": {"pipe": {"k[2]": 1}}},
    }
    with open_trial(decay, settings) as trial:
        given = [{"pipe.k[1]": 1}, {"pipe.k": [0, 0.5]}, {"pipe.c": 1}, {"der(x)": 1}]
        report = trial.run(scenarios_of(trial.spec)[0], [(params, 0) for params in given])
    first, second = report.results[:2]
    assert (first["x"], second["x"]) == pytest.approx((3 / math.e**2, 3 / math.e**0.5), rel=1e-3)
    assert (first["der(x)"][0], first["time"][-1]) == (-6, 1)
    assert "decay.fmu has no variable 'pipe.c'; did you mean" in report.failures[2].error
    assert "calculates der(x) itself" in report.failures[3].error


def test_an_fmu_for_another_system_or_none_at_all_is_refused_with_the_reason(decay, tmp_path):
    shutil.copy(build_decay(tmp_path, platform="darwin64"), decay)
    with open_trial(decay, {}) as trial, pytest.raises(ProjectError, match="but darwin64; export"):
        trial.run(scenarios_of(trial.spec)[0], [({}, 0)])
    for settings, fault in (
        ({"simulation.options.stoptime": 1}, "did you mean 'stop_time'"),
        ({"simulation.fmu": "plant.fmu"}, "no file 'plant.fmu'"),
    ):
        with pytest.raises(ProjectError, match=fault), open_trial(decay, settings):
            pass
    with pytest.raises(ProjectError, match="not an FMU"):
        init(tmp_path / "q", fmu=write(tmp_path / "r") / "model.py")
