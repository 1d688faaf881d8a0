"""A data folder, open."""

from __future__ import annotations

from pathlib import Path

from scenopt_master.store.bundles import BundleStore
from scenopt_master.store.database import Database
from scenopt_master.store.layout import BUNDLES, DATABASE, claim
from scenopt_master.store.leases import LeaseStore
from scenopt_master.store.projects import ProjectStore
from scenopt_master.store.runs import RunStore
from scenopt_master.store.timings import TimingStore


class Store:
    """Everything that outlives the master's process."""

    def __init__(self, folder: Path) -> None:
        self._lock = claim(folder)
        self.database = Database(folder / DATABASE)
        self.bundles = BundleStore(folder / BUNDLES)
        self.projects = ProjectStore(self.database)
        self.runs = RunStore(self.database)
        self.leases = LeaseStore(self.database)
        self.timings = TimingStore(self.database)

    def close(self) -> None:
        """Give the folder up."""
        self.database.close()
        self._lock.release()
