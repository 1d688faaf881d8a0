import pytest

from scenopt.bundle.alternatives import with_table
from scenopt.bundle.history import with_rows
from scenopt.spec import Parameter
from scenopt.spec.experiments import Evaluation
from scenopt.spec.history import History
from scenopt.spreadsheet import csv_text

PARAMETERS = {
    "v": Parameter(type="int", low=0, high=9, size=2),
    "gear": Parameter(type="choice", values=["01", "None", "-fast", 3]),
    "seed": Parameter(type="bool"),
}


@pytest.mark.parametrize("gear", PARAMETERS["gear"].values)
def test_parameters_come_back_as_a_runs_file_has_them(gear):
    text = csv_text(
        [["seed", "v[0]", "v[1]", "gear", "params.seed", "y"], [77, 1, 2, gear, True, -0.5]]
    )
    [row] = with_rows(History(file="runs.csv"), text.encode(), PARAMETERS)["rows"]
    assert row == {"seed": 77, "y": -0.5, "v": [1, 2], "gear": gear, "params.seed": True}


def test_a_title_is_skipped_and_a_column_is_renamed():
    history = History(file="old.csv", rename={"Total cost": "cost", "Gear": "gear"})
    read = with_rows(history, b"Runs of May\n\nGear;Total cost\n3;1.200,5\n3;n/a\n", PARAMETERS)
    assert (read["rows"], read["lines"]) == (
        [{"gear": 3, "cost": 1200.5}, {"gear": 3, "cost": None}],
        [4, 5],
    )
    assert "line 1, a title" in read["skipped"][0]


@pytest.mark.parametrize("text", ["name,v[0],v[1]\na,1,2\n", 'name,v\na,"[1, 2]"\n'])
def test_a_vector_takes_a_column_for_each_element_or_one_for_all(text):
    read = with_table(Evaluation(), text.encode(), "t.csv", PARAMETERS)
    assert read.named == [("a", {"v": [1, 2]})]
