import csv
import io

from scenopt_master.store import portions


def test_large_results_are_exported_paged_and_replayed_in_small_portions(desk, monkeypatch):
    monkeypatch.setattr(portions, "PORTION_BYTES", 50_000)

    def wordy(params, seed):
        return {"cost": params["x"] ** 2, "log": "x" * (60_000 if params["x"] > 4.5 else 4000)}

    project = desk.submit(search__optimizer='"random"', search__replications=1, search__budget=80)
    desk.work(project, runs=40, simulate=wordy)
    desk.restart()
    runs = desk.work(project, simulate=wordy)["runs"]
    record = desk.master.catalog.get(project)
    assert record.status == "finished"
    everything = list(range(1, runs + 1))

    pages = list(desk.master.store.runs.pages(record))
    assert [row.number for page in pages for row in page] == everything
    sizes = [[len(row.results) for row in page] for page in pages]
    assert all(sum(page) <= 50_000 or len(page) == 1 for page in sizes)
    assert max(map(max, sizes)) > 50_000
    assert sorted(desk.master.store.runs.outcomes(record, everything)) == everything

    text = desk.user.get(f"/v1/projects/{project}/runs?format=csv").content.decode("utf-8-sig")
    assert [int(row["number"]) for row in csv.DictReader(io.StringIO(text))] == everything
    listed, after = [], 0
    while after is not None:
        page = desk.get(project, f"/runs?after={after}")
        listed += [run["number"] for run in page["runs"]]
        after = page["next"]
    assert listed == everything
