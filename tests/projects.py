"""Small projects for tests of the service."""

import io
import textwrap
import zipfile

TOML = """
[simulation]
python = "model:simulate"

[parameters]
x = { type = "float", low = -5, high = 5 }

[objective]
minimize = "cost"

[search]
budget = 60
"""

EXTERNAL = TOML.replace('python = "model:simulate"', "external = true")

BOWL = """
demand = run.scenario_seed % 100 / 25
return {"cost": (run.params["x"] - demand) ** 2 + run.rng.normal(0, 0.1), "demand": demand}
"""

SEVERAL = {"scenarios.count": 4, "scenarios.variables": ["demand"]}
PLAIN = {"search.optimizer": "random", "search.replications": 1}


def model(body):
    indented = textwrap.indent(textwrap.dedent(body), "    ")
    return f"import os, pathlib, time\n\ndef simulate(run):\n{indented}\n"


def write(folder, body=BOWL, toml=TOML):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "project.toml").write_text(toml)
    (folder / "model.py").write_text(model(body))
    return folder


def zipped(body=BOWL, toml=TOML, **files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {"project.toml": toml, "model.py": model(body), **files}.items():
            archive.writestr(name, text)
    return data.getvalue()


def gated(folder, body=BOWL):
    """A project whose runs each leave a line in `started`, then wait until `gate` exists."""
    waiting = f"""
with open({str(folder / "started")!r}, "a") as file:
    file.write(f"{{os.getpid()}} {{run.seed}} {{run.params}}\\n")
while not os.path.exists({str(folder / "gate")!r}):
    time.sleep(0.01)
"""
    return write(folder / "project", waiting + body)


def started(folder):
    path = folder / "started"
    return path.read_text().splitlines() if path.exists() else []


def pid_of(line):
    return int(line.split()[0])
