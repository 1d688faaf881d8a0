"""Finding the project that a user names: a path, or one of the examples."""

from __future__ import annotations

from pathlib import Path

from scenopt.errors import ProjectError, did_you_mean


def examples_folder() -> Path:
    """Inside this package when it came from a wheel, and otherwise in the checkout."""
    here = Path(__file__).resolve().parent
    shipped = here / "bundled_examples"
    return shipped if shipped.is_dir() else here.parents[1] / "examples"


def examples() -> dict[str, Path]:
    """The folder of each example, by name."""
    files = sorted(examples_folder().glob("*/project.toml"))
    return {file.parent.name: file.parent for file in files}


def locate(name: str | Path) -> Path:
    """A folder, TOML file or zip; else an example, or one of its other files as `kanban/trace`."""
    path = Path(name).expanduser()
    known = examples()
    # A folder that merely has an example's name, such as its results, does not hide the example.
    if path.is_file() or (path / "project.toml").is_file():
        return path
    example, _, variant = str(name).partition("/")
    if example in known and not variant:
        return known[example]
    if path.exists():
        return path
    if example in known:
        variants = {file.stem: file for file in known[example].glob("*.toml")}
        if file := variants.get(variant.removesuffix(".toml")):
            return file
        hint = did_you_mean(variant, variants)
        raise ProjectError(f"the example {example} has no project {variant!r}; {hint}")
    hint = did_you_mean(str(name), known)
    raise ProjectError(f"there is no file, folder or example named {str(name)!r}; {hint}")
