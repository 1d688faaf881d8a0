from benchmarks.chaos import Wrecker, answer_of, flaws_of, write_project


def test_faults_of_every_kind_change_nothing_in_the_answer(rig, client, tmp_path):
    project = write_project(tmp_path / "project")
    wrecker = Wrecker(rig, seed=1, delay=0.01, workers=2)
    answers = []
    while len(wrecker.struck) < len(Wrecker.FAULTS):
        submitted = rig.client.submit(project, {"search.budget": 40}).id
        while len(wrecker.struck) < len(Wrecker.FAULTS) and wrecker.strike(submitted):
            pass
        answers.append(answer_of(rig.client, submitted))
        assert flaws_of(rig.client, submitted, project) == []

    calm = answer_of(client, client.submit(project, {"search.budget": 40}).id)
    assert calm.findings["policy"]["configurations"]
    assert calm.counted == len(calm.runs) == len(set(calm.runs))
    assert all(answer == calm for answer in answers)
