"""Signals that ask a long-running command to stop."""

from __future__ import annotations

import signal
import threading


def stop_signal(*, hangup: bool = False) -> threading.Event:
    """Set by the first Ctrl-C or SIGTERM. A second Ctrl-C ends the process at once.

    With `hangup`, also when the terminal closes, unless the command runs under `nohup`.
    """
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hangup and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        numbers.append(signal.SIGHUP)
    return event_for(*numbers)


def event_for(*numbers: signal.Signals) -> threading.Event:
    """Set by any of these signals."""
    event = threading.Event()

    def handle(*_: object) -> None:
        if signal.SIGINT in numbers:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        # A handler runs between any two steps of this thread, perhaps inside the event's own lock.
        threading.Thread(target=event.set).start()

    for number in numbers:
        signal.signal(number, handle)
    return event
