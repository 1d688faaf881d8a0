"""Store this version's backup and results: `python -m tests.master.store.record_release`.

There is a project for each kind of thing that a data folder can hold.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.rig import Rig, until
from scenopt import __version__
from scenopt_master.store.backup import back_up
from tests import projects
from tests.master.store.test_released import RELEASED

FAILING = "if run.params['x'] < -4:\n    raise ValueError('too low')" + projects.BOWL
SLOW = "time.sleep(0.02)" + projects.BOWL
ORDERS = """
[simulation]
python = "model:simulate"
keep = ["ends.txt"]

[parameters]
order = { type = "permutation", values = [0, 1, 2, 3] }

[objective]
minimize = "sum(ends)"

[search]
budget = 40
history.rows = [{ order = [0, 1, 2, 3], ends = [7, 9, 18, 22] }]
"""
JOBS = """
lengths = [(7, 2, 9, 4)[job] for job in run.params["order"]]
ends = [sum(lengths[: done + 1]) for done in range(4)]
pathlib.Path("ends.txt").write_text(str(ends))
return {"ends": ends}
"""


def record(rig):
    client = rig.client

    def submit(name, body=projects.BOWL, toml=projects.TOML, **settings):
        folder = projects.write(rig.folder / name, body, toml)
        return client.submit(folder, {"name": name, **settings}).id

    def keep(project, kind):
        client.wait(project)
        result = client.result(project).model_dump(mode="json")
        (RELEASED / f"{__version__}-{kind}.json").write_text(json.dumps(result) + "\n")

    finished = submit("finished", FAILING, **projects.SEVERAL)
    client.wait(finished)
    client.steer(finished, search={"budget": 70})
    keep(finished, "result")

    smooth = {"scenarios.count": 12, "search.total_budget": 200, "aggregation.rule": "smooth"}
    keep(submit("smooth", **projects.SEVERAL | smooth), "smooth")
    keep(submit("orders", JOBS, ORDERS), "orders")

    studied = submit("experiments")
    client.wait(studied)
    client.evaluate(studied, candidates={"none": {"x": 0}}, replications=8)
    client.wait(studied)
    client.sensitivity(studied, budget=100)
    keep(studied, "experiments")

    for name, settings in {
        "paused": projects.SEVERAL | {"search.total_budget": 200},
        "asynchronous": {"search.asynchronous": True, "search.budget": 150},
    }.items():
        project = submit(name, SLOW, **settings)
        until(lambda project=project: client.status(project).runs > 50)
        client.pause(project)

    external = submit("external", toml=projects.EXTERNAL)
    first, *_ = client.ask(external, count=3).runs
    client.tell(external, [{"id": first.id, "results": {"cost": (first.params["x"] - 1) ** 2}}])


def main():
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        rig.start_redis()
        rig.start_master()
        rig.start_worker(2, worker_name="recorder")
        record(rig)
        back_up(rig.data_dir, RELEASED / f"{__version__}-backup.zip")


if __name__ == "__main__":
    main()
