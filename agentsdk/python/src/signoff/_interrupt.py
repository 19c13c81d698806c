"""Ctrl-C.

Python interrupts only the main thread. Frameworks run plain tools in other threads and wait for them, so
without this the program would hang, and an approval could still run the tool.
"""

import signal
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

_callbacks: set[Callable[[], None]] = set()


def _handle(number: int, frame: FrameType | None) -> None:
    for callback in list(_callbacks):
        callback()
    signal.default_int_handler(number, frame)


def watch(callback: Callable[[], None]) -> None:
    """Run the callback before each KeyboardInterrupt. A program's own handler is left alone."""
    _callbacks.add(callback)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # this is not the main thread
            signal.signal(signal.SIGINT, _handle)


def unwatch(callback: Callable[[], None]) -> None:
    _callbacks.discard(callback)
    if not _callbacks and signal.getsignal(signal.SIGINT) is _handle:
        with suppress(ValueError):
            signal.signal(signal.SIGINT, signal.default_int_handler)
