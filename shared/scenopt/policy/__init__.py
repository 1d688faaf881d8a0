"""Choosing a configuration from the current conditions. Needs only the standard library."""

from scenopt.policy.controller import Controller, Decision
from scenopt.policy.policy import Policy

__all__ = ["Controller", "Decision", "Policy"]
