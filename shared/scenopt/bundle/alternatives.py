"""The files that an `[evaluation]` names, read into it."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from pydantic import ValidationError

from scenopt.errors import PolicyError, ProjectError, did_you_mean
from scenopt.policy import Policy
from scenopt.spec import Parameter
from scenopt.spec.experiments import Evaluation
from scenopt.spec.section import explain
from scenopt.tables import TableLimits
from scenopt.tables.records import columns_for, read_records, titles_for

_NAME_COLUMNS = ("name", "label", "candidate", "option", "alternative")


def evaluation_from(
    settings: Mapping[str, Any],
    table: str | os.PathLike[str] | None,
    policies: Iterable[str | os.PathLike[str] | Policy],
    parameters: Mapping[str, Parameter],
) -> Evaluation:
    """The keys of `[evaluation]`, with files from this machine read into them."""
    try:
        evaluation = Evaluation.model_validate(dict(settings))
    except ValidationError as error:
        raise ProjectError(f"evaluation: {explain(error)}") from None
    if table:
        evaluation = with_table(evaluation, Path(table).read_bytes(), os.fspath(table), parameters)
    for at, each in enumerate(policies, 1):
        if isinstance(each, Policy):
            data, file = json.dumps(each.to_dict()).encode(), f"policy {at}"
        else:
            data, file = Path(each).read_bytes(), os.fspath(each)
        evaluation = with_policy(evaluation, data, file)
    return evaluation


def with_table(
    evaluation: Evaluation,
    data: bytes,
    file: str,
    parameters: Mapping[str, Parameter],
    limits: TableLimits | None = None,
) -> Evaluation:
    """With a candidate added for each row. The table has parameters, and perhaps names."""
    records = read_records(data, file, titles_for(parameters), limits, every_line=True)
    known = {c for name, p in parameters.items() for c in columns_for(name, p, records.columns)}
    others = [column for column in records.columns if column not in known]
    label = next((column for column in others if column.lower() in _NAME_COLUMNS), None)
    # A misspelled parameter would otherwise take the baseline's value, unseen.
    if unknown := [column for column in others if column != label]:
        hint = did_you_mean(unknown[0], [*parameters, "name"])
        raise ProjectError(f"{file}: the column {unknown[0]!r:.80} is not a parameter; {hint}")
    named = evaluation.named
    for row in records:
        try:
            name = (label and row.text(label)[:200]) or f"line {row.line}"
            named.append((name, row.params(parameters)))
        except ValueError as error:
            raise ProjectError(f"{file}: line {row.line}, {error}") from None
    names, candidates = zip(*named, strict=True)
    return evaluation.model_copy(update={"names": names, "candidates": candidates, "table": None})


def with_policy(evaluation: Evaluation, data: bytes, file: str) -> Evaluation:
    """With a policy file added, or the policy inside a result file. It is named after the file."""
    try:
        document: Any = json.loads(data)
        if isinstance(document, dict) and "format" not in document and "policy" in document:
            document = document["policy"]
        Policy(document)
    except (PolicyError, ValueError, RecursionError) as error:
        raise ProjectError(f"{file} holds no policy: {error}") from None
    name = PurePath(file).name if PurePath(file).name not in evaluation.policies else file
    policies = evaluation.policies | {name[-200:]: document}
    return evaluation.model_copy(update={"policies": policies, "policy": None})
