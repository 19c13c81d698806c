"""What an agent needs of a hub: a connection to one, or a test's stand-in."""

import json
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Protocol

from ._errors import SignoffError

Payload = dict[str, Any]


@dataclass(frozen=True)
class Pending:
    """A request that waits for a person.

    Reviewers see `id`, and `call_id` leads back to it. `url` is its page, or None if the hub is too old to say.
    `unapprovable` says why nobody can approve it, if so.
    """

    id: str
    call_id: str
    expires_at: datetime
    url: str | None = None
    unapprovable: str | None = None


@dataclass(frozen=True)
class Outcome:
    """How a run ended. `duration` is in seconds."""

    ok: bool
    error: str = ""
    duration: float = 0


NOT_RUN = Outcome(ok=False, error="not run: the agent stopped waiting")


@dataclass(frozen=True)
class Approval:
    """A claimed approval, or policy's leave."""

    report: Callable[[Outcome], None] = lambda outcome: None
    by: str | None = None
    reason: str = ""
    edit: Callable[[], Payload] | None = None
    """Decodes the reviewer's arguments. It is set only after an edit."""


class Waiter:
    """One caller's question. Its futures cross from the hub's thread to the caller's."""

    def __init__(self, ask: Payload, *, resumable: bool) -> None:
        self.ask = ask
        self.call_id: str = ask["requestId"]
        self.resumable = resumable  # the caller chose the call id, and so can come back for the request
        self.pending: Future[Pending | None] = Future()
        self.result: Future[Approval | SignoffError] = Future()
        # A cancelled task must not cancel these, or a claim granted at that moment would go unreported.
        self.pending.set_running_or_notify_cancel()
        self.result.set_running_or_notify_cancel()

    def announce(self, pending: Pending | None) -> None:
        if not self.pending.done():
            self.pending.set_result(pending)

    def settle(self, result: Approval | SignoffError) -> None:
        self.announce(None)
        if not self.result.done():
            self.result.set_result(result)

    def discard(self) -> None:
        """Record that an approval which came too late for its caller led to no run."""
        if self.result.done() and isinstance(approval := self.result.result(), Approval):
            approval.report(NOT_RUN)


def is_same_call(a: Payload, b: Payload) -> bool:
    # Texts are compared because True == 1.
    def call(ask: Payload) -> str:
        keys = ("toolName", "workingDir", "requiresApproval", "args")
        return json.dumps([ask.get(key) for key in keys], sort_keys=True)

    return call(a) == call(b)


class Hub(Protocol):
    """Any thread may call these, and only `close` blocks."""

    def submit(self, waiter: Waiter) -> None: ...
    def abandon(self, waiter: Waiter) -> None: ...
    def interrupt(self) -> None: ...
    def close(self) -> None: ...
