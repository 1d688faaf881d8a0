"""Files that runs leave, and runs that are made again."""

import csv
import json
from pathlib import Path

import pytest
import typer

from scenopt import ScenoptError
from scenopt_cli.commands.replay import replay
from scenopt_cli.local import save
from tests.projects import PLAIN, TOML, write

BODY = """
x = run.params["x"]
print("trying", x)
pathlib.Path("trace.txt").write_text(f"{x} {run.params['mode']} {run.scenario['day']}")
if x > 3:
    raise ValueError("too fast")
return {"wait": [x * x, run.rng.random(), 0], "seed": run.seed}
"""
SETTINGS = PLAIN | {
    "objective.minimize": "sum(wait)",
    "parameters.mode": {"type": "choice", "values": ["=06", "7"]},
    "scenarios.rows": [{"day": "Monday"}],
    "simulation.keep": ["*.txt"],
    "search.budget": 25,
}


@pytest.fixture(scope="module")
def finished(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    client = cluster.client
    result = client.wait(client.submit(write(folder / "p", BODY, TOML), SETTINGS).id)
    (folder / "results").mkdir()
    save(client, result, folder / "results")
    return folder, result, list(client.runs(result.id))


@pytest.fixture
def replayed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, **options):
        with pytest.raises(typer.Exit) as ended:
            replay(*arguments, **options)
        return ended.value.exit_code, capsys.readouterr().out

    return run


def test_the_files_of_the_recommended_candidate_and_of_failed_runs_come_back(finished):
    folder, result, runs = finished
    kept = folder / "results" / "kept-files"
    best = result.scenarios[0].best.params
    expected = {"scenario-0": best} | {f"failed-run-{r.number}": r.params for r in runs if r.error}
    assert len(expected) > 1
    assert {path.parent.name: path.read_text() for path in kept.glob("*/*")} == {
        name: f"{params['x']} {params['mode']} Monday" for name, params in expected.items()
    }


def test_the_table_of_runs_has_each_series_and_what_was_made_of_it(finished):
    with (finished[0] / "results" / "runs.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if not row["error"])
    assert float(row["sum(wait)"]) == pytest.approx(sum(json.loads(row["wait"])))


def test_a_saved_run_is_made_again_and_leaves_its_folder_and_output(finished, replayed):
    folder, _, runs = finished
    run = next(run for run in runs if run.results and run.params["mode"] == "=06")
    status, said = replayed(str(folder / "results"), run.number)
    out = Path("scenopt-out", f"replay-{run.number}")
    assert (status, "The same as the stored run" in said) == (0, True)
    assert json.loads((out / "results.json").read_text()) == run.results
    assert (out / "work" / "trace.txt").read_text() == f"{run.params['x']} =06 Monday"
    assert (out / "stdout.txt").read_text() == f"trying {run.params['x']}\n"

    edited = write(Path("edited"), "return {'wait': [1, 2]}")
    said = replayed(str(folder / "results"), run.number, project=str(edited))[1]
    assert "The stored run had wait = [" in said
    assert not (out / "work" / "trace.txt").exists()
    with pytest.raises(ScenoptError, match="holds other files"):
        replay(str(folder / "results"), run.number, out=edited)
    with pytest.raises(ScenoptError, match="has no run 999"):
        replay(str(folder / "results"), 999)


def test_a_masters_failed_run_fails_again_here(finished, replayed, cluster, monkeypatch):
    monkeypatch.setenv("SCENOPT_URL", cluster.url)
    monkeypatch.setenv("SCENOPT_TOKEN", cluster.token)
    _, result, runs = finished
    run = next(run for run in runs if run.error)
    status, said = replayed(result.id, run.number, out=Path("here"))
    assert status == 1
    assert "The stored run failed too: ValueError: too fast" in said
    assert Path("here/work/trace.txt").exists()
    with pytest.raises(ScenoptError, match="has no run 999"):
        replay(result.id, 999)
