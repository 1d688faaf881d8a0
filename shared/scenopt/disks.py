"""What kind of disk a folder is on. Home folders on a compute cluster are on the network."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

_NETWORKED = {"nfs", "nfs4", "lustre", "gpfs", "beegfs", "ceph", "glusterfs", "panfs", "wekafs"}
_NETWORKED |= {"afs", "cifs", "smb3", "smbfs", "sshfs"}
_LOCAL_LOCKS = frozenset({"nolock", "local_lock=all", "local_lock=flock", "localflock"})


class Disk(NamedTuple):
    """A mounted file system."""

    kind: str
    options: frozenset[str]

    @property
    def networked(self) -> bool:
        """Whether other machines may have it mounted too."""
        return self.kind.removeprefix("fuse.") in _NETWORKED

    @property
    def hides_locks(self) -> bool:
        """Whether it is mounted so that the other machines do not see this one's locks."""
        return self.networked and not self.options.isdisjoint(_LOCAL_LOCKS)


def disk_of(path: Path) -> Disk:
    """The disk that holds a path, or would hold it."""
    import psutil

    real = Path(os.path.realpath(path))
    try:
        mounts = [m for m in psutil.disk_partitions(all=True) if real.is_relative_to(m.mountpoint)]
    except OSError:
        mounts = []
    if not mounts:
        return Disk("", frozenset())
    # Of two on one folder, as with an automounter, the later covers the earlier.
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return Disk(mount.fstype, frozenset(mount.opts.split(",")))
