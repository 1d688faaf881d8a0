import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine

from scenopt import ServiceError
from scenopt.disks import Disk
from scenopt_master.store.backup import back_up, restore
from scenopt_master.store.database import Database, upgrade
from scenopt_master.store.schema import REVISION, metadata


def test_the_migrations_arrive_at_todays_schema(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path}/migrated.db")
    with engine.begin() as connection:
        upgrade(connection)
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == REVISION
        assert compare_metadata(context, metadata) == []
    engine.dispose()


def test_a_database_from_a_newer_release_is_refused_untouched(tmp_path):
    Database(tmp_path / "a.db").close()
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = (tmp_path / "a.db").read_bytes()
    with pytest.raises(ServiceError, match="newer Scenopt"):
        Database(tmp_path / "a.db")
    assert (tmp_path / "a.db").read_bytes() == before


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / "a.db").write_text("notes " * 100)
    with pytest.raises(ServiceError, match=r"a\.db: file is not a database"):
        Database(tmp_path / "a.db")


def test_a_backup_of_a_running_master_continues_to_the_same_answer(desk, open_desk, tmp_path):
    project = desk.submit(search__budget=200, search__options__effort="light")
    desk.work(project, runs=50)
    assert back_up(desk.settings.data_dir, tmp_path / "backup.zip") == 1
    desk.work(project)

    assert restore(tmp_path / "backup.zip", tmp_path / "restored") == 1
    with pytest.raises(ServiceError, match="already holds a database"):
        restore(tmp_path / "backup.zip", tmp_path / "restored")
    restored = open_desk(data_dir=tmp_path / "restored")
    assert 50 <= restored.get(project)["runs"] < 200
    workload = restored.take()
    assert restored.worker.get(f"/v1/bundles/{workload.bundle}").status_code == 200
    restored.report(workload)
    restored.work(project)
    assert restored.get(project, "/result") == desk.get(project, "/result")


def test_a_damaged_backup_restores_nothing(desk, tmp_path):
    desk.submit()
    back_up(desk.settings.data_dir, tmp_path / "good.zip")
    with (
        zipfile.ZipFile(tmp_path / "good.zip") as good,
        zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, good.read(name) + b"!" * name.startswith("bundles"))
    with pytest.raises(ServiceError, match="does not match its hash"):
        restore(tmp_path / "bad.zip", tmp_path / "restored")
    assert not (tmp_path / "restored" / "scenopt.db").exists()


def test_on_a_network_disk_the_database_maps_no_file_and_keeps_other_processes_out(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(
        "scenopt_master.store.database.disk_of", lambda _: Disk("nfs4", frozenset())
    )
    path = tmp_path / "a b?%20.db"
    database = Database(path)
    with database.write() as writer, database.read() as reader:
        writer.exec_driver_sql("INSERT INTO documents VALUES (1, 'name', 'body')")
        assert reader.exec_driver_sql("SELECT count(*) FROM documents").scalar() == 0
    assert {file.name for file in tmp_path.iterdir()} == {path.name, f"{path.name}-wal"}
    read = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('SELECT * FROM documents')"
    other = [sys.executable, "-c", read, path]
    assert b"locked" in subprocess.run(other, capture_output=True).stderr
    database.close()
    subprocess.run(other, check=True)
