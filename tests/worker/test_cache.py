import hashlib
import io
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from scenopt.bundle import BundleLimits, normalize
from scenopt_worker.cache import Cache, DamagedBundleError
from tests.projects import BOWL, zipped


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
        assert {path.name for path in in_use.parent.iterdir()} == {hashes[0], *hashes[2:]}
        assert list(scratch.parent.iterdir()) == [scratch]
    assert not scratch.exists()
