import pytest

from benchmarks.rig import Rig


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path / "rig", lease_seconds=2) as rig:
        yield rig
        print(rig.log)
