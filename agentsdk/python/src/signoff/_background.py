"""Runs a connection on a thread of its own, so that plain code and any event loop can share it."""

import asyncio
import atexit
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import ParamSpec, TypeVar

from . import _interrupt
from ._connection import Connection
from ._errors import ClosedError
from ._hub import Waiter
from ._refusals import CLOSED
from ._token import Credential

P = ParamSpec("P")
R = TypeVar("R")


class DaemonExecutor(ThreadPoolExecutor):
    """The standard executor refuses work once the main thread ends, and a stuck name lookup would block the exit."""

    def submit(self, fn: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        future: Future[R] = Future()
        future.set_running_or_notify_cancel()

        def work() -> None:
            try:
                future.set_result(fn(*args, **kwargs))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        return future


class BackgroundHub:
    def __init__(self, url: str, token: Credential) -> None:
        self._pid = os.getpid()
        self._lock = threading.Lock()  # nothing is submitted after the close
        self._closed = False
        self._loop = asyncio.new_event_loop()
        self._loop.set_default_executor(DaemonExecutor())
        self._connection = Connection(self._loop, url, token)
        self._thread = threading.Thread(target=self._run, name="signoff", daemon=True)
        self._thread.start()
        try:
            asyncio.run_coroutine_threadsafe(self._connection.open(), self._loop).result()
        except BaseException:
            self.close()
            raise
        atexit.register(self.close)
        _interrupt.watch(self.interrupt)

    def submit(self, waiter: Waiter) -> None:
        if os.getpid() != self._pid:
            waiter.settle(ClosedError("an agent does not survive a fork; call connect in the new process"))
            return
        with self._lock:
            if self._closed:
                waiter.settle(CLOSED)
            else:
                self._soon(self._connection.join, waiter)

    def abandon(self, waiter: Waiter) -> None:
        self._soon(self._connection.leave, waiter)

    def interrupt(self) -> None:
        self._soon(self._connection.interrupt)

    def close(self) -> None:
        if os.getpid() != self._pid:
            return
        with self._lock:
            if not self._closed:
                self._closed = True
                closing = asyncio.run_coroutine_threadsafe(self._connection.close(), self._loop)
                closing.add_done_callback(lambda _: self._soon(self._loop.stop))
        self._thread.join()
        atexit.unregister(self.close)
        _interrupt.unwatch(self.interrupt)

    def _soon(self, callback: Callable[..., None], *args: object) -> None:
        with suppress(RuntimeError):  # the loop is closed, and nothing waits on it
            self._loop.call_soon_threadsafe(callback, *args)

    def _run(self) -> None:
        self._loop.run_forever()
        while tasks := asyncio.all_tasks(self._loop):
            for task in tasks:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(tasks, timeout=0.1))
        self._loop.close()
