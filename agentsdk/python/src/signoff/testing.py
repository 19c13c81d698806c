"""An agent whose reviewer is a function, so that skills can be tested without a hub."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any

from ._agent import Agent
from ._background import DaemonExecutor
from ._errors import SignoffError
from ._hub import Approval, Outcome, Payload, Pending, Waiter, is_same_call
from ._json import dump
from ._refusals import CLOSED, conflict, declined, used

__all__ = ["Review", "Verdict", "approve", "block", "connect", "edit", "expire", "reject"]


@dataclass(frozen=True)
class Review:
    """What a test's reviewer sees."""

    call_id: str
    tool: str
    args: dict[str, Any]
    working_dir: str | None
    message: str | None
    session: str | None
    policy_decides: bool


@dataclass(frozen=True)
class Verdict:
    """What a test's reviewer answers."""

    status: str
    reason: str = ""
    args: Mapping[str, Any] | None = None


def approve() -> Verdict:
    """Let the call run."""
    return Verdict("approved")


def edit(args: Mapping[str, Any]) -> Verdict:
    """Let the call run on other arguments."""
    return Verdict("approved", args=dump(args))


def reject(reason: str = "") -> Verdict:
    """Give the caller a `RejectedError` by "reviewer"."""
    return Verdict("rejected", reason)


def block(reason: str = "") -> Verdict:
    """Give the caller a `BlockedError`."""
    return Verdict("blocked", reason)


def expire() -> Verdict:
    """Give the caller an `ExpiredError` at once."""
    return Verdict("expired")


def connect(review: Callable[[Review], Verdict], *, check_policy: bool = False) -> Agent:
    """Return an agent that calls `review` once for each request, in a thread of its own.

    There is no policy and no clock. As on a hub, calls with one id share a verdict and a run.
    """
    return Agent(_StandIn(review), check_policy=check_policy)


@dataclass
class _Request:
    ask: Payload
    verdict: Future[Verdict]
    claimed: bool = False
    outcome: Outcome | None = None

    def claim(self) -> Approval | SignoffError:
        verdict = self.verdict.result()
        if verdict.status != "approved":
            return declined({"status": verdict.status, "reason": verdict.reason, "decidedBy": "reviewer"})
        if self.claimed:
            return used(self.outcome)
        self.claimed = True
        return Approval(self.report, "reviewer", edit=None if verdict.args is None else lambda: dump(verdict.args))

    def report(self, outcome: Outcome) -> None:
        self.outcome = outcome


class _StandIn:
    def __init__(self, review: Callable[[Review], Verdict]) -> None:
        self._review = review
        self._lock = threading.RLock()
        self._requests: dict[str, _Request] = {}
        self._waiters: set[Waiter] = set()
        self._closed = False

    def submit(self, waiter: Waiter) -> None:
        ask, call_id = waiter.ask, waiter.call_id
        with self._lock:
            if self._closed:
                waiter.settle(CLOSED)
                return
            if call_id not in self._requests:
                labels = ask.get("workingDir"), ask.get("message"), ask.get("session")
                review = Review(call_id, ask["toolName"], dump(ask["args"]), *labels, not ask["requiresApproval"])
                self._requests[call_id] = _Request(ask, DaemonExecutor().submit(self._review, review))
            request = self._requests[call_id]
            if not is_same_call(request.ask, ask):
                waiter.settle(conflict(call_id))
                return
            self._waiters.add(waiter)
            waiter.announce(Pending(call_id, call_id, datetime.now(timezone.utc) + timedelta(minutes=10)))
            request.verdict.add_done_callback(lambda _: self._answer(waiter, request))

    def _answer(self, waiter: Waiter, request: _Request) -> None:
        with self._lock:
            if waiter in self._waiters:
                self._waiters.remove(waiter)
                try:
                    waiter.settle(request.claim())
                except BaseException as error:  # such as an assertion in the reviewer
                    waiter.result.set_exception(error)

    def abandon(self, waiter: Waiter) -> None:
        with self._lock:
            self._waiters.discard(waiter)
            if waiter.result.done() and not waiter.result.exception():
                waiter.discard()

    def interrupt(self) -> None:
        """Do nothing: a close always follows, and no request outlasts it here."""

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._waiters:
                self._waiters.pop().settle(CLOSED)
