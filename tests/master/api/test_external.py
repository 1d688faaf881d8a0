"""Ask and tell, against a master that has no worker."""

import csv
import io

import openpyxl
import pytest

from tests.master.conftest import bowl
from tests.projects import EXTERNAL, zipped

QUICK = {"search__optimizer": "random", "search__budget": 30, "search__replications": 1}


class Bench:
    def __init__(self, desk, toml=EXTERNAL, **overrides):
        self.desk, self.id = desk, desk.submit(zipped(toml=toml), **QUICK | overrides)

    def post(self, route, **request):
        return self.desk.user.post(f"/v1/projects/{self.id}/{route}", **request)

    def ask(self, count=100, **more):
        return self.post("ask", json={"count": count} | more).json()["runs"]

    def tell(self, runs):
        told = [{"id": run["id"], "results": bowl(run["params"], run["seed"])} for run in runs]
        return self.post("tell", json={"runs": told})

    def finish(self):
        while runs := self.ask():
            self.tell(runs[::-1])
        return self.desk.get(self.id, "/result")


def test_runs_told_in_any_order_and_across_restarts_give_the_workers_answer(desk):
    by_workers = desk.submit(**QUICK)
    desk.work(by_workers)
    bench = Bench(desk)
    first = bench.ask(3)
    assert desk.poll() is None
    assert desk.user.get("/v1/workers").json()["wanted_slots"] == 0
    desk.restart()
    assert bench.tell(first[1:]).json()["stored"] == 2
    rest = bench.ask()
    assert first[0] not in rest
    assert bench.tell(first + rest).json()["repeated"] == [run["id"] for run in first[1:]]
    result, expected = bench.finish(), desk.get(by_workers, "/result")
    assert result["status"] == "finished"
    assert (result["runs"], result["scenarios"]) == (expected["runs"], expected["scenarios"])
    assert bench.tell(first).json()["stored"] == 0
    assert desk.user.post(f"/v1/projects/{by_workers}/ask").status_code == 409


def test_a_lease_holds_for_as_long_as_was_said_and_late_results_count(desk):
    bench = Bench(desk, simulation__max_parallel=3)
    [lapsed] = bench.ask(1, lease_seconds=0)
    held = bench.ask(lease_seconds=60)
    assert (len(held), held[0]["id"], bench.ask()) == (3, lapsed["id"], [])
    assert desk.get(bench.id, "/leases")["runs"] == held
    assert bench.tell([lapsed]).json()["stored"] == 1
    once = {"json": {"count": 1}, "headers": {"Idempotency-Key": "lost answer"}}
    assert bench.post("ask", **once).json() == bench.post("ask", **once).json() != []


def test_results_are_kept_whatever_became_of_the_project(desk):
    bench = Bench(desk)
    runs = bench.ask(3)
    desk.user.patch(f"/v1/projects/{bench.id}", json={"parameters": {"x": {"low": 4.99}}})
    bench.tell(runs[:1])
    bench.post("pause")
    assert bench.post("ask").json() == {"runs": [], "status": "paused"}
    bench.post("cancel")
    bench.post("tell", json={"runs": [{"id": runs[1]["id"], "error": "the rig jammed"}]})
    status = desk.get(bench.id)
    assert (status["runs"], status["failed_runs"]) == (2, 1)
    bench.post("resume")
    assert bench.finish()["status"] == "finished"


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"results": {"cots": 1}}, "'cost' is missing; did you mean 'cots'"),
        ({"results": {"cost": "12 EUR"}}, "should be a number"),
        ({"results": {"cost": {"mean": 1}}}, "each result should be"),
        ({"results": {"cost": 1}, "id": "r1-other"}, "was not handed out"),
        ({}, "give either results or error"),
    ],
)
def test_a_slip_is_named_and_nothing_is_stored(desk, wrong, words):
    bench = Bench(desk)
    good, bad = bench.ask(2)
    runs = [{"id": good["id"], "results": {"cost": 1}}, {"id": bad["id"]} | wrong]
    refusal = bench.post("tell", json={"runs": runs})
    assert (refusal.status_code, desk.get(bench.id)["runs"]) == (422, 0)
    assert words in refusal.json()["detail"]


def test_the_table_comes_back_as_a_spreadsheet_saves_it(desk):
    toml = EXTERNAL.replace("[objective]", 'seed = { type = "bool" }\n[objective]')
    bench = Bench(desk, toml, scenarios='{rows = [{day = "=Mon"}]}')
    text = bench.post("ask?format=csv", json={"count": 4}).text.removeprefix("\ufeff")
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["id", "seed", "scenario_seed", "x", "params.seed", "day", "cost", "error"]
    assert rows[0][5] == "'=Mon"
    header.append("note")
    for row, cells in zip(
        rows, (["1,5", "", "fine"], ["", "jammed", ""], ["", "", "later"]), strict=False
    ):
        row[6:] = cells

    def german(rows):
        lines = ([*row[:3], f"{float(row[3]):.2f}".replace(".", ","), *row[4:]] for row in rows)
        return "\r\n".join(map(";".join, [header, *lines])).encode("cp1252")

    moved = [[*rows[0][:3], float(rows[0][3]) + 1, *rows[0][4:]]]
    assert "line 2, x: it is" in bench.post("tell", content=german(moved)).json()["detail"]
    told = bench.post("tell", content=german(rows[::-1])).json()
    assert (told["stored"], told["unfilled"]) == (2, 2)
    assert desk.get(bench.id, "/runs")["runs"][1]["results"] == {"cost": 1.5, "note": "fine"}

    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in (["id", "cost"], [rows[0][0], 9], [rows[3][0], 2.25]):
        book.active.append(line)
    book.save(file)
    told = bench.post("tell", content=file.getvalue()).json()
    assert (told["stored"], told["repeated"]) == (1, [rows[0][0]])


def test_a_series_is_told_as_a_list(desk):
    bench = Bench(desk, EXTERNAL.replace('"cost"', '"max(queue)"'))
    [run] = bench.ask(1)
    told = [{"id": run["id"], "results": results} for results in ({"queue": []}, {"queue": [1, 4]})]
    assert "is empty" in bench.post("tell", json={"runs": told[:1]}).json()["detail"]
    assert bench.post("tell", json={"runs": told[1:]}).json()["stored"] == 1
