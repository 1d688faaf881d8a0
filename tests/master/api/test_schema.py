"""Schemathesis sends the master whatever its OpenAPI document allows, and much that it does not."""

import schemathesis
from hypothesis import Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

CHECKS = [not_a_server_error, response_schema_conformance, status_code_conformance]


def test_no_request_gives_a_500_or_an_undocumented_answer(desk):
    project = desk.submit(scenarios__count=3, scenarios__variables='["demand"]', search__budget=20)
    desk.work(project)
    schema = schemathesis.openapi.from_dict(desk.app.openapi())
    operations = [result.ok() for result in schema.get_all_operations()]
    # Reading comes first and deleting last, so that the others meet a project that is there.
    operations.sort(key=lambda o: (["get", "post", "patch", "delete"].index(o.method), o.path))
    answered = set()
    for operation in operations:
        modes = (
            operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode
        )

        @settings(max_examples=12, phases=[Phase.generate])
        @given(next(modes) | next(modes))
        def send(case):
            if "id" in case.path_parameters:
                case.path_parameters["id"] = project
            role = "worker" if "for workers" in case.operation.tags else "user"
            case.headers["Authorization"] = f"Bearer {role}"
            response = case.call(app=desk.app, base_url="http://localhost")
            case.validate_response(response, checks=CHECKS)
            answered.add(response.status_code)

        send()
    assert {200, 204, 404, 422} <= answered
