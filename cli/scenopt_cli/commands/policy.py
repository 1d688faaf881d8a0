"""Reading, asking and exporting a policy file. None of it needs a master."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenopt import PolicyError
from scenopt.errors import did_you_mean
from scenopt_cli.commands.options import AsJson

if TYPE_CHECKING:
    from scenopt import Policy


def policy(
    file: Annotated[
        Path,
        Argument(help="A policy.json, a result.json or its folder, or a project's name or id."),
    ],
    conditions: Annotated[
        list[str] | None,
        Argument(metavar="[NAME=VALUE]...", help="Conditions to decide for, as in north=20."),
    ] = None,
    table: Annotated[
        Path | None,
        Option(metavar="CSV", help="Write the flat table to this file, or with - to stdout."),
    ] = None,
    as_json: AsJson = False,
    export: Annotated[
        str | None,
        Option(
            metavar="LANGUAGE", help="Print the policy as source: python, c, javascript or sql."
        ),
    ] = None,
) -> None:
    """Show a policy's rules, decide for some conditions, or export its table or its source."""
    if table and (conditions or as_json):
        raise PolicyError("--table writes CSV, and takes neither conditions nor --json")
    if export is not None and (conditions or as_json or table):
        raise PolicyError("--export prints source, and takes no conditions, --table or --json")
    loaded = _load(file)
    if export is not None:
        from scenopt_cli.terminal import emit

        emit(loaded.export(export))
    elif table:
        _export(loaded, table)
    elif conditions:
        _decide(loaded, _parsed(loaded, conditions), as_json)
    elif as_json:
        print(json.dumps(loaded.to_dict(), indent=2))
    else:
        from scenopt_cli.terminal import say

        for index, params in enumerate(loaded.configurations):
            say(f"configuration {index}: {_listed(params)}")
        say("\n".join(["", *loaded.rules()]))


def _load(file: Path) -> "Policy":
    from scenopt import Policy

    if (file / "result.json").is_file() and (file / "policy.json").is_file():
        file /= "policy.json"
    if file.is_file() or file.suffix == ".json" or (file.exists() and not file.is_dir()):
        return Policy.load(file)
    from scenopt_cli.finding import reach

    with reach(str(file), master_first=False) as stored:
        return stored.client.policy(stored.id)


def _parsed(loaded: "Policy", settings: list[str]) -> dict[str, Any]:
    kinds = {each["name"]: each["type"] for each in loaded.to_dict()["variables"]}
    conditions: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise PolicyError(f"{setting!r} should have the form name=value")
        if name not in kinds:
            raise PolicyError(f"unknown variable {name!r}; {did_you_mean(name, kinds)}")
        conditions[name] = text
        if kinds[name] == "number":
            try:
                conditions[name] = _number(text)
            except ValueError:
                raise PolicyError(
                    f"the variable {name!r} should be a number, not {text!r}"
                ) from None
    return conditions


def _number(text: str) -> float:
    if text.endswith("%"):
        return float(f"{text[:-1].strip()}e-2")
    return float({"true": "1", "false": "0"}.get(text.lower(), text))


def _decide(loaded: "Policy", conditions: dict[str, Any], as_json: bool) -> None:
    from scenopt_cli.terminal import say

    index, params = loaded.choose(conditions), loaded.decide(conditions)
    unstudied = loaded.unstudied(conditions)
    if as_json:
        print(json.dumps({"configuration": index, "params": params, "unstudied": unstudied}))
        return
    say(_listed(params) if loaded.smooth else f"configuration {index}: {_listed(params)}")
    if unstudied:
        say(f"Outside the conditions studied: {', '.join(unstudied)}", style="yellow", err=True)


def _export(loaded: "Policy", target: Path) -> None:
    from scenopt.spreadsheet import BYTE_ORDER_MARK, csv_text
    from scenopt_cli.terminal import emit, plain

    rows = loaded.table()
    if str(target) == "-":
        # A pipe often ends at a terminal, so only a file keeps control characters.
        emit(csv_text([plain(c) if isinstance(c, str) else c for c in row] for row in rows))
    else:
        target.write_text(BYTE_ORDER_MARK + csv_text(rows), encoding="utf-8", newline="")


def _listed(params: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {json.dumps(v, ensure_ascii=False)}" for name, v in params.items())
