"""The manual's shell loop makes a project's runs, and the master is killed meanwhile."""

import os
import re
import subprocess
from pathlib import Path

from benchmarks.rig import TOKEN, until

PAGE = (Path(__file__).parents[2] / "docs" / "ask-and-tell.md").read_text()


def test_a_loop_of_curl_completes_a_project_across_a_restart(rig, tmp_path):
    (tmp_path / "project.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    loop = re.search(r"```sh\n(api\(\).*?)```", PAGE, re.DOTALL)[1]
    rig.start_redis()
    master = rig.start_master()
    project = rig.client.submit(tmp_path, {"search.budget": 30}).id
    names = {"URL": rig.url, "TOKEN": TOKEN, "ID": project, "NO_PROXY": "*", "no_proxy": "*"}
    with subprocess.Popen(["sh", "-ec", loop], cwd=tmp_path, env=os.environ | names) as shell:
        try:
            until(lambda: rig.client.status(project).runs >= 5)
            rig.kill(master)
            rig.start_master()
            assert shell.wait(90) == 0
        finally:
            shell.kill()
    result = rig.client.result(project)
    assert (result.status, result.runs <= 30) == ("finished", True)
    assert abs(result.scenarios[0].best.params["speed"] - 3) < 0.1
