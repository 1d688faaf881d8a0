"""Days of traffic drawn as in figures 6.5 to 6.7 of Restivo (2006), on shared scales."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter
from traffic_lanes import NEVER, STEP
from traffic_rush import MINUTE, MINUTES, Day

SLOT = 5  # minutes
EDGES = np.arange(0, MINUTES + 1, SLOT) * MINUTE
HOURS = EDGES[1:] / (60 * MINUTE)
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#444444"


def draw_days(days: Mapping[str, Day], path: Path) -> None:
    """One column of three charts for each day."""
    figure = Figure(figsize=(3.3 * len(days), 6.8), layout="constrained")
    axes = figure.subplots(3, len(days), sharex=True, sharey="row", squeeze=False)
    for charts, (name, day) in zip(axes.T, days.items(), strict=True):
        charts[0].set_title(f"{name}\n{day.results['average']:.1f} s, {len(day.changes)} changes")
        _draw_day(charts, day)
        charts[2].set(xlabel="Hour", xlim=(0, 24), xticks=range(0, 25, 6))
    labels = "Cars a minute", "Seconds to cross", "Cars waiting to enter"
    for chart, label in zip(axes[:, 0], labels, strict=True):
        chart.set_ylabel(label)
    axes[0, 0].set_ylim(bottom=0)
    axes[1, 0].set_yscale("log")
    axes[1, 0].yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes[1, 0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    for chart in axes.flat:
        chart.spines[["top", "right"]].set_visible(False)
        chart.grid(alpha=0.25)
    lines = [line for chart in axes[:, 0] for line in chart.get_legend_handles_labels()[0]]
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines), frameon=False)
    figure.savefig(path, dpi=90)


def _draw_day(charts: Sequence[Axes], day: Day) -> None:
    flow, times, queue = charts
    arrived, entered = (np.histogram(day.cars[key], EDGES)[0] for key in ("arrived", "entered"))
    flow.plot(HOURS, arrived / SLOT, color=BLUE, linewidth=1, label="arriving")
    flow.plot(HOURS, entered / SLOT, color=ORANGE, linewidth=0.8, label="entering")
    flow.vlines(np.divide(day.changes, 60), 0, 5, GREY, linewidth=0.5, label="change of plan")

    done = day.cars[day.cars["exited"] != NEVER]
    seconds = (done["exited"] - done["arrived"]) * STEP
    slots = done["exited"] // (SLOT * MINUTE)
    longest = np.full(len(HOURS), np.nan)
    np.fmax.at(longest, slots, seconds)
    total, count = (np.bincount(slots, each, len(HOURS)).cumsum() for each in (seconds, None))
    times.plot(HOURS, longest, color=GREEN, linewidth=1, label=f"longest in {SLOT} minutes")
    times.plot(HOURS, total / count, color=GREY, label="average since midnight")

    queue.fill_between(HOURS, (arrived - entered).cumsum(), color=BLUE, linewidth=0.5)
