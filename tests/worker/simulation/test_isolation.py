import os
import shutil
from pathlib import Path

import pytest

from scenopt_worker.runner import folder as folder_module
from scenopt_worker.runner.folder import WorkingFolder


def contents(root):
    return {
        str(path.relative_to(root)): (path.lstat().st_mode, path.is_file() and path.read_bytes())
        for path in root.rglob("*")
    }


def swap_for_link():
    Path("data/deep/b").unlink()
    shutil.rmtree("data")
    Path("data").symlink_to("../outside")


MISCHIEF = {
    "create": lambda: Path("data/deep/new").write_text("x"),
    "overwrite at the same size": lambda: Path("a").write_text("A"),
    "delete": lambda: Path("data/deep/b").unlink(),
    "chmod": lambda: Path("a").chmod(0o400),
    "rename a folder": lambda: Path("data").rename("moved"),
    "nested folders": lambda: Path("x/y/z").mkdir(parents=True),
    "swap for a link": swap_for_link,
    "delete everything": lambda: shutil.rmtree(Path.cwd()),
    "leave": lambda: os.chdir("data"),
}


@pytest.mark.parametrize("notices", [True, False], ids=["inotify", "scanning"])
@pytest.mark.parametrize("mischief", MISCHIEF)
def test_the_working_folder_is_restored_after_each_run(tmp_path, monkeypatch, notices, mischief):
    def unavailable():
        raise OSError

    monkeypatch.chdir(tmp_path)
    if not notices:
        monkeypatch.setattr(folder_module, "Inotify", unavailable)
    bundle, work, outside = tmp_path / "bundle", tmp_path / "work", tmp_path / "outside/deep"
    (bundle / "data/deep").mkdir(parents=True)
    outside.mkdir(parents=True)
    for file in (bundle / "a", bundle / "data/deep/b", outside / "b"):
        file.write_text(file.parent.name[0])
    original, elsewhere = contents(bundle), contents(outside)
    folder = WorkingFolder(str(bundle), str(work))
    for _ in range(2):
        MISCHIEF[mischief]()
        folder.restore()
        assert contents(work) == contents(bundle) == original
        assert Path.cwd() == work
    assert contents(outside) == elsewhere


def test_only_what_changed_is_copied_again_even_after_a_crash(model):
    source = """
        import os
        open("made at import", "w").close()
        def simulate(run):
            open("out", "x").close()
            if run.params["x"]: os._exit(1)
            return {"y": os.stat("big").st_ctime_ns, "files": str(sorted(os.listdir()))}
    """
    first, second, _, last = model({"model.py": source, "big": "x"}).run(0, 0, 1, 0).results
    assert first == second == last
    assert first["files"] == "['big', 'made at import', 'model.py', 'out']"


def test_modules_load_from_the_shared_bundle_so_that_compiled_caches_hold(model):
    where = model("def simulate(run): return {'y': __file__}")
    assert where.ys(0) == [str(where.folder / "model.py")]


def test_a_bundles_modules_may_have_the_names_of_libraries(model):
    files = {
        "random.py": """
            import json, types.extra
            from queue import LENGTH
            def simulate(run):
                run.rng.random()  # NumPy imports the standard random.
                return {"y": json.MINE + types.extra.MORE + LENGTH}
        """,
        "json.py": "MINE = 1",
        "queue.py": "import queue\nLENGTH = 10 + queue.Queue().qsize()",
        "types/__init__.py": "",
        "types/extra.py": "MORE = 100",
    }
    assert model(files, python="random:simulate").ys(0) == [111]


@pytest.mark.parametrize(("folder", "python"), [("src", "m:f"), ("code", "code/m.py:f")])
def test_a_model_in_a_subfolder_finds_its_neighbours(model, folder, python):
    files = {"m.py": "import near\ndef f(run): return {'y': near.Y}", "near.py": "Y = 2"}
    assert model({f"{folder}/{n}": text for n, text in files.items()}, python=python).ys(0) == [2]


def test_two_projects_modules_never_mix(model):
    source = "import part\ndef simulate(run): return {'y': part.Y}"
    one, two = (model({"model.py": source, "part.py": f"Y = {y}"}) for y in (1, 2))
    assert one.ys(0) + two.ys(0) + one.ys(0) == [1, 2, 1]
