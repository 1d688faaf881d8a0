import base64
import threading

import pytest

from scenopt.run import Run
from scenopt.spec import Simulation
from scenopt.wire import Keeping, Report
from scenopt_worker.communicators import BUILT_IN
from scenopt_worker.runner.protocol import RunError


def run(model, *candidates, **fields):
    workload = model.workload(candidates).model_copy(update=fields)
    return Report.model_validate_json(model.process.run(workload, threading.Event()).to_json())


def test_a_series_may_be_any_kind_of_array(model):
    source = """
        import numpy as np, pandas as pd
        y = [1, 2.5, float("nan")]
        frame = pd.DataFrame({"y": y}, pd.Index([0, 5, 9], name="time"))
        KINDS = [{"y": y, "other": y}, {"y": np.array(y)[:, None]}, {"y": frame.y}, np.array(y),
                 {"y": (np.int64(1), np.float32(2.5), None)}, frame,
                 {"y": np.ones((2, 2))}, {"y": ["a"]}]
        def simulate(run): return KINDS[run.params["x"]]
    """
    report = run(model(source), *range(8), arrays={"y": True, "time": True})
    assert report.results[:5] == [{"y": [1, 2.5, None]}] * 5
    assert report.results[5] == {"y": [1, 2.5, None], "time": [0, 5, 9]}
    assert "one dimension" in report.failures[6].error
    assert "holds 'a'" in report.failures[7].error


@pytest.mark.parametrize(
    ("output", "settings"),
    [
        ("Time (s),y\n0,1.5\n5,nan\n9,3\ncost=7", {}),
        ("time;y;cost\n0;1,5;0\n5;;2\n9;3;7", {}),
        (
            "t=0 y=1.5\nt=5 y=nan\nt=9 y=3\ncost=7",
            {"patterns": {"y": "y=(.*)", "time": r"^t=(\d)"}},
        ),
        (
            '{"Y": [1.5, nan, 3], "time": [0, 5, 9], "cost": 7, "log": [1]}',
            {"communicator": "json"},
        ),
        ("y=1.5,NaN,3\ntime=0,5,9\ncost=7", {"communicator": "properties"}),
    ],
)
def test_a_command_gives_series_as_columns_matches_or_lists(output, settings):
    given = Simulation(command=["x"], **settings).model_dump()
    given["arrays"] = {"y": True, "time": True, "cost": False}
    reader = BUILT_IN[given["communicator"] or "args"](given, ["y", "cost"])
    results = reader.receive(Run({}), output)
    assert results.items() >= {"cost": 7}.items() and "log" not in results
    assert (results["y"], results["time"]) == ([1.5, None, 3], [0, 5, 9])


def test_text_in_a_series_fails_the_run():
    given = Simulation(command=["x"]).model_dump() | {"arrays": {"y": True}}
    with pytest.raises(RunError, match="the series y holds 'dry'"):
        BUILT_IN["args"](given, ["y"]).receive(Run({}), "t,y\n0,1\n1,dry")


def test_files_come_back_from_the_chosen_runs_and_the_first_failures_within_the_limit(model):
    source = """
        import os, pathlib
        def simulate(run):
            x = run.params["x"]
            pathlib.Path("out/deep").mkdir(parents=True)
            pathlib.Path("out/deep/trace.csv").write_text(str(x))
            pathlib.Path("big.log").write_text("!" * 200)
            pathlib.Path("unasked").touch()
            if x == 2:
                os._exit(3)
            return 1 / (x not in (1, 4))
    """
    keeping = Keeping(runs=[3], failures=2, most_bytes=100)
    report = run(model(source, keep=["out", "*.log"]), *range(6), keep=keeping)
    assert report.failures.keys() == {1, 2, 4}
    assert report.files.keys() == {1, 2, 3}
    for x, kept in report.files.items():
        assert kept.files == {"out/deep/trace.csv": base64.b64encode(b"%d" % x).decode()}
        assert kept.left_out == ["big.log (200 bytes) is over the limit"]


@pytest.mark.parametrize("files", [{"../x": ""}, {"/etc/x": ""}, {"x": "not Base64"}])
def test_a_report_cannot_name_a_file_outside_the_runs_folder(files):
    with pytest.raises(ValueError, match="files"):
        Report.model_validate({"workload": "w", "results": [{}], "files": {0: {"files": files}}})
