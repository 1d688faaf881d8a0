import numpy as np
import pandas
import pytest

from scenopt import ProjectError, ProjectFailedError
from scenopt_cli import Session

PROJECT = {
    "parameters": {"x": {"type": "float", "low": 0, "high": 5}},
    "objective": {"minimize": "cost"},
    "search": {"budget": 30},
}


def simulate(run):
    return {"cost": np.float32((run.params["x"] - 2) ** 2 + run.rng.normal(0, 0.05))}


def test_a_session_that_is_left_midway_goes_on_to_the_same_answer(tmp_path):
    with Session(PROJECT) as session:
        for run in session:
            session.tell(run, simulate(run))
        expected = session.result()
        assert len(session.dataframe()) == expected.runs
    assert expected.status == "finished"
    assert expected.scenarios[0].best.params["x"] == pytest.approx(2, abs=0.3)

    left_open = Session(PROJECT, data_dir=tmp_path)
    told, forgotten = left_open.ask(2)
    left_open.tell(told, simulate(told))
    with pytest.raises(ProjectError, match="other settings"):
        Session(PROJECT, {"search.budget": 40}, data_dir=tmp_path)
    with Session(PROJECT, data_dir=tmp_path) as session:
        assert [run.id for run in session.out] == [forgotten.id]
        while runs := session.ask(3):
            for run in reversed(runs):
                session.tell(run, simulate(run))
        assert session.result().scenarios == expected.scenarios
        session.steer(search={"budget": 60})
        assert session.ask()


def test_a_data_frame_is_history_and_a_project_that_fails_says_why():
    frame = pandas.DataFrame({"x": [1.0, 2.0, 3.0], "cost": [1.0, 0.0, np.nan]})
    with Session(PROJECT, {"search.history.rows": frame, "search.budget": 8}) as session:
        for run in session:
            session.tell(run, simulate(run))
        assert (session.result().history.used, session.result().history.left_out) == (2, 1)
    with Session(PROJECT) as session, pytest.raises(ProjectFailedError, match="no power"):
        for run in session:
            session.tell(run, error="no power")
