"""Follows a page of the manual as a reader would.

A snippet below a line such as `model.py`: is a file. An `sh` snippet is run, and a `text` snippet
shows some paragraphs of what the last one printed. Their words have to be the product's, and their
figures may drift. `python -m tests.pages PAGE...` writes today's output into the pages.
"""

import contextlib
import difflib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SNIPPET = re.compile(r"(?:^`([\w./]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FIGURE = re.compile(r"\S*\d\S*( (µs|ms|s|min|h|k?B)\b)?|─+")
STYLE = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]|\r")


def in_terminal(commands, folder):
    """What the commands print on a terminal of 100 columns."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "COLUMNS": "100", "TERM": "xterm"}
    screen, terminal = os.openpty()
    printed = b""
    with tempfile.TemporaryFile("w+") as errors, open(screen, "rb", buffering=0) as reader:
        process = subprocess.Popen(
            ["sh", "-ec", commands], cwd=folder, env=env, stdout=terminal, stderr=errors
        )
        os.close(terminal)
        with contextlib.suppress(OSError):  # Linux ends a terminal's output with EIO.
            while more := reader.read(65536):
                printed += more
        process.wait()
        errors.seek(0)
        assert process.returncode == 0, commands + errors.read()
    return re.sub(r" +$", "", STYLE.sub("", printed.decode()), flags=re.MULTILINE)


def words(paragraph):
    found = FIGURE.sub("", paragraph).split()
    # The shape of a policy's rule is as much a figure as its thresholds are.
    return ["if", *found[-2:]] if found[:1] == ["if"] else found


def paragraphs(text):
    return text.strip("\n").split("\n\n")


def nearest(shown, printed):
    def likeness(real):
        return difflib.SequenceMatcher(None, words(shown), words(real), autojunk=False).ratio()

    return max(paragraphs(printed), key=likeness)


def replay(page, folder):
    """What each `sh` snippet printed, and the page with that in its `text` snippets."""
    printed = []

    def step(snippet):
        name, language, text = snippet.groups()
        if name:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text, "utf-8")
        elif language == "sh":
            printed.append(in_terminal(text, folder))
        elif language == "text":
            real = "\n\n".join(nearest(shown, printed[-1]) for shown in paragraphs(text))
            return f"```text\n{real}\n```"
        return snippet[0]

    return printed, SNIPPET.sub(step, page.read_text("utf-8"))


def follow(page, folder):
    """What each `sh` snippet printed. Fails if the page shows anything else."""
    kinds = {kind for name, kind, _ in SNIPPET.findall(page.read_text("utf-8")) if not name}
    assert kinds <= {"sh", "text"}, "a snippet is a named file, commands or their output"
    printed, fresh = replay(page, folder)
    for shown, real in zip(
        paragraphs_shown(page.read_text("utf-8")), paragraphs_shown(fresh), strict=True
    ):
        assert words(shown) == words(real), (
            f"{page.name} shows\n{shown}\nbut the output is\n{real}\n"
            f"Run `python -m tests.pages {page}`, and see that the page's text still holds."
        )
    return printed


def paragraphs_shown(page):
    outputs = (text for name, kind, text in SNIPPET.findall(page) if kind == "text" and not name)
    return [paragraph for text in outputs for paragraph in paragraphs(text)]


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as data:
            os.environ["SCENOPT_DATA_DIR"] = data
            page.write_text(replay(page, Path(folder))[1], "utf-8")
