import errno
import fcntl
import hashlib
import io
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from scenopt import ServiceError
from scenopt.bundle import BundleLimits, normalize
from scenopt.disks import Disk
from scenopt_worker.cache import Cache, DamagedBundleError
from tests.projects import BOWL, zipped


@pytest.fixture(autouse=True)
def _as_on_nfs(monkeypatch):
    """The rules of flock(2) there, with every lock on a folder taken by a machine of its own."""
    flock = fcntl.flock

    def over_nfs(descriptor, mode):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            return None
        needless = os.O_RDONLY if mode & fcntl.LOCK_EX else os.O_WRONLY
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == needless:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        return flock(descriptor, mode)

    monkeypatch.setattr(fcntl, "flock", over_nfs)


class Shelf:
    def __init__(self, folder):
        self.folder, self.bundles, self.downloads = folder, {}, []

    def add(self, text, body=BOWL):
        path = self.folder / "made.zip"
        sha256 = normalize(io.BytesIO(zipped(body, data=text)), path, BundleLimits())
        self.bundles[sha256] = path.read_bytes()
        return sha256

    def download(self, sha256, target):
        self.downloads.append(sha256)
        target.write_bytes(self.bundles[sha256])
        return hashlib.sha256(self.bundles[sha256]).hexdigest() == sha256


def test_slots_that_want_one_bundle_download_it_once(tmp_path):
    shelf = Shelf(tmp_path)
    cache, sha256 = Cache(tmp_path / "cache", 1e9, shelf.download), shelf.add("hello")

    def read(_):
        with cache.bundle(sha256) as folder:
            return (folder / "data").read_text()

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(read, range(16))) == {"hello"}
    assert shelf.downloads == [sha256]


def test_a_damaged_bundle_is_never_cached(tmp_path):
    shelf = Shelf(tmp_path)
    cache, sha256 = Cache(tmp_path / "cache", 1e9, shelf.download), shelf.add("hello")
    shelf.bundles[sha256] += b"!"
    with pytest.raises(DamagedBundleError), cache.bundle(sha256):
        pass
    assert not list((tmp_path / "cache").glob("*/*"))


def test_tidying_takes_the_oldest_and_the_abandoned_but_nothing_in_use(tmp_path):
    shelf = Shelf(tmp_path)
    cache = Cache(tmp_path / "cache", 25_000, shelf.download)
    hashes = [shelf.add(letter * 10_000) for letter in "abcd"]
    with cache.bundle(hashes[0]) as in_use, cache.scratch() as scratch:
        os.utime(in_use, (0, 0))
        for age, sha256 in enumerate(hashes[1:], 1):
            with cache.bundle(sha256) as folder:
                os.utime(folder, (age, age))
        (scratch.parent / "left-by-a-dead-worker" / "run").mkdir(parents=True)
        cache.tidy()
        assert {path.stem for path in in_use.parent.iterdir()} == {hashes[0], *hashes[2:]}
        assert {path.stem for path in scratch.parent.iterdir()} == {scratch.name}
    assert not scratch.exists()


def test_another_machines_folder_is_spared_until_its_worker_dies(tmp_path):
    holder = f"""
import pathlib
from scenopt_worker.locks import Lock
Lock.take(pathlib.Path({str(tmp_path / "work" / "theirs")!r}), shared=True)
print(flush=True), input()
"""
    cache = Cache(tmp_path, 0, None)
    (tmp_path / "work" / "theirs").mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder], **pipes) as other:
        other.stdout.readline()
        cache.tidy()
        assert (tmp_path / "work" / "theirs").exists()
        other.kill()
    cache.tidy()
    assert not any((tmp_path / "work").iterdir())


def test_machines_that_cannot_see_each_others_locks_keep_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "scenopt_worker.cache.disk_of", lambda _: Disk("nfs", frozenset({"nolock"}))
    )
    folders = set()
    for host in ("node1", "node2"):
        monkeypatch.setattr("socket.gethostname", lambda host=host: host)
        folders.add(Cache(tmp_path, 0, None).folder)
    assert len(folders) == 2


def test_simulations_share_one_workspace_on_the_scratch_disk(tmp_path):
    cache = Cache(tmp_path / "cache", 0, None, tmp_path / "local")
    with cache.workspace() as first:
        with cache.workspace() as second:
            assert second == first
        cache.tidy()
        assert first.is_dir() and first.is_relative_to(tmp_path / "local")
    assert not any(first.parent.iterdir())


@pytest.mark.parametrize(
    ("call", "number", "reason"),
    [("os.open", errno.EROFS, "Read-only file system"), ("fcntl.flock", errno.ENOSYS, "no locks")],
)
def test_a_cache_that_cannot_be_used_is_refused_at_once(tmp_path, call, number, reason):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(call, refuse)
        with pytest.raises(ServiceError, match=f"{reason}; set SCENOPT_CACHE_DIR"):
            Cache(tmp_path, 0, None)
