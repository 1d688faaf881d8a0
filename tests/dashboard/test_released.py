"""What an earlier release stored can be looked at."""

import pytest

from scenopt_master.dashboard.summaries import Snapshot
from scenopt_master.master import Master
from scenopt_master.settings import MasterSettings
from scenopt_master.store.backup import restore
from tests.master.store.test_released import RELEASED


@pytest.mark.parametrize("backup", sorted(RELEASED.glob("*.zip")), ids=lambda path: path.stem)
def test_the_report_has_an_answer_and_the_candidates(backup, tmp_path):
    restore(backup, tmp_path)
    master = Master(MasterSettings.load(data_dir=tmp_path))
    try:
        project = next(
            each for each in master.catalog.records.values() if each.status == "finished"
        )
        report, policy = Snapshot(master, project).report(), master.catalog.findings(project).policy
    finally:
        master.stop()
    assert report.summary.brief.rivals["static"]
    first = report.candidates[0].rows[0]
    assert "recommended" in first.roles
    assert first.params in [each["params"] for each in policy["configurations"]]
