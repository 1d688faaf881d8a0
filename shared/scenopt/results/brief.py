"""The answer in plain words. The master writes it once, and every front end shows it as it is."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from scenopt.results.model import Model

Tone = Literal["good", "doubt", "bad", "plain"]


class Statement(Model):
    """One part of the answer. Its text may quote the user's own names, and is never markup."""

    topic: str
    """A heading of a word or two, such as `Do`, `Gain`, `Limit` or `How sure`."""
    text: str
    tone: Tone = "plain"


class NextStep(Model):
    """Something worth doing now."""

    text: str
    command: str | None = None
    """Quoted for a POSIX shell."""


class Brief(Model):
    """`result.summary` in parts."""

    headline: str
    tone: Tone
    """`good` only where the runs show what the headline claims, and no warning undermines it."""
    statements: list[Statement] = Field(default_factory=list)
    next_steps: list[NextStep] = Field(default_factory=list)
    rivals: dict[str, str] = Field(default_factory=dict)
    """What each contender of the validation is, by its `name`, and `rejected`."""

    def text(self) -> str:
        """A line for the headline, each statement and each step."""
        steps = [
            f"Next: {step.text}" + (f" Run: {step.command}" if step.command else "")
            for step in self.next_steps
        ]
        said = [f"{each.topic}: {each.text}" for each in self.statements]
        return "\n".join([self.headline, *said, *steps])
