import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from scenopt.spec.simulation import COMMUNICATORS
from scenopt_worker.communicators import BUILT_IN


def shell(script, *arguments):
    return ["sh", "-c", script, "sh", *arguments]


def test_the_project_file_knows_every_communicator():
    assert set(COMMUNICATORS) == set(BUILT_IN)


def test_placeholders_fill_arguments_that_no_shell_reads(model):
    words = ["{text}", "--n={n}", "{v}", "v={v}", "{v[1]:.2f}", "{on}", "{a.0.h}", "{rain}"]
    words += ["{scenario.n}", "{seed}/{scenario_seed}", "{{n}}", "${HOME}", '{"n":{n}}']
    echo = model(command=["printf", "%s|", "y=", *words])
    params = {"text": "$(id) {n}", "n": 3.0, "v": [1, 2.5], "on": True, "a.0.h": 1e-7}
    assert echo.ys(params, row={"Rain": 2, "n": 9}) == [
        '|$(id) {n}|--n=3|1|2.5|v=1,2.5|2.50|true|1e-07|2|9|100/77|{n}|${HOME}|{"n":3}|'
    ]


OUTPUTS = {
    "plain": b"y=1234.5\n",
    "chatter": b"step 1 of 2\ny = 0\nmode=fast\nlanes=1,2\n\xff\n  y = 1234.5 \ndone",
    "several on a line": b"n=3, y=1234.5 z=1\n",
    "colon and capitals": b"Y: 1234.5\n",
    "colour": b"\x1b[1my\x1b[0m=1234.5\n",
    "crlf and bom": "y=1234.5\r\n".encode("utf-8-sig"),
    "utf-16": "y=1234.5\r\n".encode("utf-16"),
    "code page": "Größe=3\ny=1234.5\n".encode("cp1252"),
    "decimal comma": b"y=1234,5\n",
    "thousands": b"y=1.234,5\n",
    "fortran": b" y =   0.12345D+04\n",
}


def test_output_reads_the_same_however_it_was_printed(model):
    assert model(OUTPUTS, command=["cat", "{x}"]).ys(*OUTPUTS) == [1234.5] * len(OUTPUTS)


def test_ambiguous_output_is_refused_until_a_setting_decides(model):
    files = {"number": b"y=1,234\n", "text": "y=São\n".encode("cp1252")}
    failures = model(files, command=["cat", "{x}"]).run(*files).failures
    assert "simulation.decimal" in failures[0].error
    assert "simulation.encoding" in failures[1].error
    told = model(files, command=["cat", "{x}"], decimal=",", encoding="cp1252")
    assert told.ys(*files) == [1.234, "São"]


def test_a_command_can_give_no_number_or_declare_the_candidate_infeasible(model):
    report = model(command=["echo", "{x}"]).run("y=-nan", "infeasible=1", "infeasible=no y=1", "z")
    assert report.results == [
        {"y": None},
        {"infeasible": True},
        {"infeasible": False, "y": 1},
        None,
    ]
    assert "no result 'y'" in report.failures[3].error


def test_patterns_take_the_last_match_in_a_results_file(model):
    command = shell('printf "Cost is 1 EUR\\n%s" "$1" > out/report', "{x}")
    priced = model(command=command, results_file="out/report", patterns={"y": r"^Cost is (\S+)"})
    assert priced.ys("Cost is 2.5 EUR") == [2.5]
    missed = model(command=["echo"], patterns={"y": "Cost (.+)"}).run(0).failures[0]
    assert "matches patterns.y" in missed.error


def test_a_results_file_left_in_the_bundle_does_not_pass_for_a_runs(model):
    stale = model({"out": "y=1"}, command=["true"], results_file="out")
    assert "without writing its results to out" in stale.run(0).failures[0].error


def test_results_are_found_at_both_ends_of_a_flood_that_takes_little_disk(model):
    flood = "echo z=2; head -c 60000000 /dev/zero | tr '\\0' x; sleep 0.5; echo; echo y=1"
    blocks = "import os; print('used =', os.fstat(1).st_blocks)"
    (results,) = model(command=shell(f'{flood}; python -c "$1"', blocks)).run(0).results
    assert (results["z"], results["y"]) == (2, 1)
    assert results["used"] * 512 < 30_000_000


def test_json_sends_the_run_on_stdin_and_takes_the_last_object(model):
    script = """cat >&2; echo '{"y": 0}'; printf %s "$1" """
    program = model(command=shell(script, "{x}"), communicator="json")
    pretty = '{\n "Y": 2,\n "more": [\n  {"y": 9}\n ],\n "wait": {"max": -nan}\n}\nbye'
    report = program.run(pretty, '{"y": 1,5}', row={"rain": 1})
    assert report.results == [{"y": 2, "wait.max": None}, None]
    assert "no decimal comma" in report.failures[1].error
    sent = {
        "params": {"x": '{"y": 1,5}'},
        "scenario": {"rain": 1},
        "scenario_seed": 77,
        "seed": 101,
    }
    assert json.loads(report.failures[1].stderr) == sent


def test_properties_use_three_files(model):
    script = "cp parameters.properties results.properties; echo 'north : 10' > scenario.properties"
    program = model(command=shell(script), communicator="properties")
    (results,) = program.run({"y": 3.0, "a b": "é=:", "v": [1, 2.5]}, row={"rain": 1}).results
    expected = {"north": 10, "seed": 100, "scenario_seed": 77, "scenario.rain": 1, "y": 3}
    assert repr(results) == repr(expected | {"a b": "é=:", "v": "1,2.5", "v.0": 1, "v.1": 2.5})


def test_templates_change_only_their_placeholders_and_escape_text(model, tmp_path):
    files = {
        "a.txt": b"caf\xe9 {x} {{ x }}\r\n",
        "b.xml": '<a b="{{x}}"/>'.encode("utf-16"),
        "c.json": b'{"a": {"b": "{{x}}"}}',
    }
    command = shell('cp a.txt b.xml c.json "$1"; echo y=1', str(tmp_path))
    assert model(files, command=command, templates=list(files)).ys(1, '<"') == [1, 1]
    assert (tmp_path / "a.txt").read_bytes() == b'caf\xe9 {x} <"\r\n'
    assert (tmp_path / "b.xml").read_text("utf-16") == '<a b="&#60;&#34;"/>'
    assert json.loads((tmp_path / "c.json").read_text()) == {"a": {"b": '<"'}}


def test_a_bundle_can_bring_its_own_communicator(model):
    source = """
        from scenopt_worker.communicators import Communicator

        class Columns(Communicator):
            def send(self, run):
                return f"{run.params['x']} {self.options['other']}"

            def receive(self, run, output):
                return {"y": sum(map(int, output.split()))}
    """
    own = model(
        {"talk.py": source}, command=["cat"], communicator="talk:Columns", options={"other": 5}
    )
    assert own.ys(1, 2) == [6, 7]
    assert 'File "talk.py"' in own.run("a").failures[0].error


def test_a_failed_command_shows_its_status_and_output(model):
    script = "#!/bin/sh\necho y=1; echo trouble >&2; exit 3\n"
    failure = model({"sim": script}, command=["sim"]).run(0).failures[0]
    assert failure.model_dump() == {
        "error": "sim exited with status 3",
        "stdout": "y=1\n",
        "stderr": "trouble\n",
    }


def test_a_command_killed_by_a_signal_is_tried_once_more(model, tmp_path):
    doomed = model(command=shell('echo >> "$1"; kill -9 $$', str(tmp_path / "tries")))
    assert "killed by SIGKILL" in doomed.run(0).failures[0].error
    assert (tmp_path / "tries").read_text() == "\n\n"


def test_no_process_survives_a_timeout_or_its_own_run(model, gone):
    hung = model(command=shell("sleep 99 & echo $!; wait"), timeout=0.5).run(0).failures[0]
    assert "timed out" in hung.error
    assert gone(hung.stdout)
    assert all(map(gone, model(command=shell("sleep 99 & echo y=$!")).ys(0, 1)))


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ({}, {"command": ["no-such-program"]}, "nor on the worker's PATH"),
        ({"sim": "echo"}, {"command": ["./sim"]}, "chmod +x"),
        ({"sim": b"#!/bin/sh\r\n"}, {"command": ["./sim"]}, "Windows line endings"),
        ({}, {"command": ["echo", "{sede}"]}, "did you mean 'seed'"),
        ({}, {"command": ["echo", "{x[2]}"]}, "{x[2]} does not fit"),
        ({"in": "{x}"}, {"command": ["true"], "templates": ["in"]}, "no placeholder"),
        ({"t.py": "class T: ..."}, {"command": ["true"], "communicator": "t:T"}, "subclass"),
    ],
)
def test_a_command_that_cannot_work_says_why(model, files, settings, message):
    report = model(files, **settings).run(0)
    assert message in (report.setup_error or report.failures[0].error)


def test_what_a_program_prints_when_a_whole_job_is_ended_does_not_count(
    model, eventually, tmp_path
):
    began = tmp_path / "began"
    script = f"""#!/bin/sh
        trap 'echo y=0; exit 0' TERM
        [ -e {began} ] || {{ touch {began}; sleep 30 & wait; }}
        echo y=1
    """
    before = set(psutil.Process().children(recursive=True))
    early = model({"sim": script}, command=["./sim"])
    with ThreadPoolExecutor() as pool:
        ys = pool.submit(early.ys, 0)
        assert eventually(began.exists)
        started = set(psutil.Process().children(recursive=True)) - before
        # As Slurm goes through a job's processes.
        for process in sorted(started, key=lambda process: process.pid):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.terminate()
        assert ys.result() == [1]
