"""Going back into a project that `scenopt run` has finished, with no flag given beforehand."""

import json
import os
import shlex
from collections import Counter

import pytest

import scenopt_cli
from scenopt_cli import keeping
from scenopt_cli.finding import handle_of, kept_as
from scenopt_cli.keeping import Kept, all_kept, holding, keep
from tests.cli.test_commands import command  # noqa: F401
from tests.projects import TOML, gated, started

NAME = "ward's $(plan)"


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("SCENOPT_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)


def test_a_run_is_extended_evaluated_and_cleaned_away_and_no_run_is_made_twice(command, tmp_path):  # noqa: F811
    project = gated(tmp_path)
    (project / "project.toml").write_text(f"name = {json.dumps(NAME)}\n{TOML}")
    (tmp_path / "gate").touch()
    settings = ["--set", "search.optimizer=random", "--set", "search.budget=20", "--workers", 1]
    shown = command("run", "project", *settings)
    saved = tmp_path / "scenopt-out/project/result.json"
    first = json.loads(saved.read_text())
    step = shlex.split(first["brief"]["next_steps"][-1]["command"])
    assert step[2] == NAME and shlex.join(step) in shown

    (project / "model.py").unlink()
    with scenopt_cli.reopen(NAME):
        assert "is open, and stays" in command("clean", "--all")
        assert "so give more than 20" in command("extend", NAME, "--budget", 10, code=1)
        command("extend", NAME)
        assert 30 < json.loads(saved.read_text())["runs"] <= 40
        assert "Run 3 of project" in command("replay", first["id"], 3)
    assert "mine" in command("evaluate", "scenopt-out/project", "--candidate", "mine:x=1")
    last = json.loads(saved.read_text())
    made = Counter(line.partition(" ")[2] for line in started(tmp_path))
    assert last["id"] == first["id"] and len(made) == last["runs"] == made.total() - 1

    assert "Removed 1 project" in command("clean", NAME)
    assert not any((tmp_path / "data/kept").iterdir())
    assert "no longer kept" in command("extend", "scenopt-out/project", code=1)
    assert last["brief"]["headline"] in command("result", "scenopt-out/project")


def kept(tmp_path, number, kilobytes=0, out=None, **more):
    folder = tmp_path / f"state{number}"
    folder.mkdir()
    (folder / "scenopt.db").write_bytes(bytes(1024 * kilobytes))
    if out:
        (out := tmp_path / out).mkdir(exist_ok=True)
        (out / "result.json").write_text(json.dumps({"id": f"id{number}"}))
    note = Kept(id=f"id{number}", name="p", started_in=tmp_path, out=out, workers=1, **more)
    keep(note, folder)
    if (file := keeping.kept_folder() / f"id{number}.json").exists():
        os.utime(file, (number, number))
    return note


def test_the_oldest_go_first_but_never_the_newest_an_open_one_or_the_users_folder(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("SCENOPT_KEPT_MB", "1")
    monkeypatch.setattr(keeping, "MOST_KEPT", 3)
    kept(tmp_path, 0, 2000, data_dir=tmp_path / "state0")
    for number in (1, 2, 3):
        kept(tmp_path, number, 400)
    assert [each.id for each in all_kept()] == ["id3", "id2"]
    assert (tmp_path / "state0/scenopt.db").exists()
    with holding(all_kept()[1].folder):
        kept(tmp_path, 4, 3000)
    assert [each.id for each in all_kept()] == ["id4", "id2"]
    monkeypatch.setenv("SCENOPT_KEPT_MB", "0")
    kept(tmp_path, 5)
    assert len(all_kept()) == 2


def test_a_name_that_means_two_projects_is_never_guessed(command, tmp_path):  # noqa: F811
    replaced, second = kept(tmp_path, 1, out="a"), kept(tmp_path, 2, out="a")
    assert kept_as("p") == [second]
    assert (handle_of(replaced), replaced.files, handle_of(second)) == ("id1", None, None)
    kept(tmp_path, 3, out="b")
    assert handle_of(second) == "./a"
    assert "could be ./b, ./a" in command("extend", "p", code=1)
