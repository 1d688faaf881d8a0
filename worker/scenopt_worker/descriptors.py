"""Living within the limit on open files, which is often 1,024."""

from __future__ import annotations

import contextlib
import resource

from scenopt.errors import ServiceError

MOST_WARM = 12
"""How many projects' processes a slot keeps, where files are plenty."""
_FOR_A_PROCESS = 5
_WHILE_STARTING_ONE = 4
_FOR_THE_WORKER = 64


def allow(wanted: int) -> int:
    """Raise the limit towards `wanted`, and return it. Simulations inherit it, so no further."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return wanted
    if soft < wanted:
        raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
            return raised
    return soft


def warm_processes(slots: int) -> int:
    """How many processes each of a worker's slots can keep. Raises if not even one."""
    fixed, each = _FOR_THE_WORKER + slots * _WHILE_STARTING_ONE, slots * _FOR_A_PROCESS
    limit = allow(fixed + MOST_WARM * each)
    if limit < fixed + each:
        raise ServiceError(
            f"{slots} slots need {fixed + each:,} open files, and the limit is {limit:,}; "
            "raise `ulimit -n`, or start several workers with fewer --processes"
        )
    return min((limit - fixed) // each, MOST_WARM)
