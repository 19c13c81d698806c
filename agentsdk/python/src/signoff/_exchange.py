from __future__ import annotations

import asyncio
import functools
import logging
import uuid
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, Literal

from ._errors import HubError, SignoffError
from ._hub import NOT_RUN, Approval, Payload, Pending, Waiter, is_same_call
from ._json import decode
from ._refusals import ABANDONED, conflict, declined, not_granted, used
from ._socket import backoff

if TYPE_CHECKING:
    from ._connection import Connection

_GRACE = 3  # how much longer than the hub an agent waits, so that a live hub's verdict comes first

logger = logging.getLogger("signoff")


class Exchange:
    """This agent's side of one request: ask, then claim or withdraw. Callers that share a call id share it."""

    def __init__(self, connection: Connection, first: Waiter) -> None:
        self._connection = connection
        self._loop = connection.loop
        self._ask, self._call_id, self._resumable = first.ask, first.call_id, first.resumable
        self._started = self._loop.time()
        self._waiters = [first]
        # Callers that came after the others gave up. Replies name only the call id, so they wait their turn.
        self._successors: list[Waiter] = []

        self._step: Literal["asking", "claiming", "withdrawing"] = "asking"
        self._sent = False
        self._pending: Pending | None = None
        self._claim_id: str | None = None  # set with the first claim, and the same for each repeat
        self._approval = Approval()
        self._failures = 0
        self._retry: asyncio.TimerHandle | None = None
        timeout = self._ask.get("timeoutMs", 0) / 1000 or connection.default_timeout
        self._deadline = self._loop.call_later(timeout + _GRACE, self._on_deadline)
        self.repeat()

    def join(self, waiter: Waiter) -> None:
        if not self._waiters:
            self._successors.append(waiter)
        elif not is_same_call(self._ask, waiter.ask):
            waiter.settle(conflict(self._call_id))
        else:
            self._waiters.append(waiter)
            if self._pending:
                waiter.announce(self._pending)

    def leave(self, waiter: Waiter) -> None:
        """Let one caller go. The last to leave withdraws the request."""
        if waiter in self._successors:
            self._successors.remove(waiter)
        elif waiter in self._waiters:
            self._waiters.remove(waiter)
            if not self._waiters:
                self.withdraw(ABANDONED)

    def give_up(self, why: SignoffError) -> None:
        """Fail the callers, and withdraw the request unless one of them could come back for it."""
        if self._resumable and not self._claim_id and self._step == "asking":
            self.finish(why)
        else:
            self.withdraw(why)

    def withdraw(self, why: SignoffError) -> None:
        """Fail the callers and take the request out of the reviewers' queue.

        A claim that is under way is seen to its end instead, so that its outcome can say "not run".
        """
        _settle(self._waiters, why)
        _settle(self._successors, why)
        if not self._sent:
            self.finish(why)
        elif self._step == "asking" and not self._claim_id:
            self._step = "withdrawing"
            self.repeat()

    def finish(self, result: Approval | SignoffError) -> None:
        _settle(self._waiters, result)
        self._deadline.cancel()
        if self._retry:
            self._retry.cancel()
        self._connection.finished(self._call_id, self._successors)

    def repeat(self) -> None:
        """Repeat the question.

        Even a claim starts over from the ask, so that none is granted on a socket where the hub has not
        compared our arguments with the stored ones.
        """
        if self._step == "withdrawing":
            cancel = {"requestId": self._call_id, "reason": "the agent stopped waiting"}
            self._connection.send("tool_approval_cancel", cancel)
            return
        self._step, ask = "asking", self._ask
        if timeout := ask.get("timeoutMs"):
            # Time lost to an outage counts against the caller's timeout.
            lost = int(self._loop.time() - self._started) * 1000
            ask = ask | {"timeoutMs": max(timeout - lost, min(timeout, 1000))}
        self._sent |= self._connection.send("tool_approval_request", ask)

    def on_frame(self, kind: str, payload: Payload, text: str) -> None:
        if kind == "tool_approval_pending" and self._step == "asking":
            self._on_pending(payload)
        elif kind == "tool_approval_response" and self._step != "claiming":
            self._on_response(payload, text)
        # Any other claim id answers an earlier attempt, whose grant is not ours.
        elif kind == "tool_approval_claimed" and self._step == "claiming" and payload.get("claimId") == self._claim_id:
            self._on_claimed(payload)
        elif kind == "error":
            self._on_failure(payload["code"], payload["message"])

    def _on_pending(self, payload: Payload) -> None:
        self._failures, self._connection.trouble = 0, None
        left = payload["expiresInMs"] / 1000
        self._expire_in(left + _GRACE)
        if self._pending:
            return
        expires_at = datetime.now(timezone.utc) + timedelta(seconds=left)
        url, unapprovable = payload.get("url"), payload.get("unapprovable")
        self._pending = Pending(payload["id"], self._call_id, expires_at, url, unapprovable)
        # A warning is the least that Python prints when logging is not set up.
        logger.warning("%r waits for a reviewer: %s", self._ask["toolName"], self._pending.url or self._pending.id)
        if self._pending.unapprovable:
            logger.warning("%r: %s", self._ask["toolName"], self._pending.unapprovable)
        for waiter in self._waiters:
            waiter.announce(self._pending)

    def _on_response(self, response: Payload, text: str) -> None:
        self._connection.trouble = None
        yes = response.get("approved") is True and self._step == "asking"
        if yes and response.get("status") == "approved":
            self._claim(response, text)
        elif yes and response.get("status") == "allowed" and not self._ask["requiresApproval"]:
            self.finish(Approval())
        else:
            self.finish(declined(response))

    def _claim(self, response: Payload, text: str) -> None:
        if not self._claim_id:
            self._claim_id = str(uuid.uuid4())
            self._expire_in(max(self._deadline.when() - self._loop.time(), 2 * _GRACE))
        report = functools.partial(self._connection.report, self._call_id)
        self._approval = Approval(report, response.get("decidedBy", ""), response.get("reason", ""))
        if "args" in response:
            self._approval = replace(self._approval, edit=lambda: decode(text)["payload"]["args"])
        self._step = "claiming"
        self._connection.send("tool_approval_claim", {"requestId": self._call_id, "claimId": self._claim_id})

    def _on_claimed(self, claimed: Payload) -> None:
        if claimed.get("granted") is not True:
            self.finish(not_granted(claimed))
            return
        if self._waiters:
            self._waiters.pop(0).settle(self._approval)
        else:
            self._approval.report(NOT_RUN)
        self.finish(used())

    def _on_failure(self, code: str, message: str) -> None:
        if code == "unavailable":
            self._connection.trouble = message
            if self._step == "claiming":
                self._step = "asking"
            if self._retry:
                self._retry.cancel()
            self._retry = self._loop.call_later(backoff(self._failures), self.repeat)
            self._failures += 1
        # No ask is answered with not_found: that is about an earlier withdrawal under this call id.
        elif code != "not_found" or self._step != "asking":
            self.finish(HubError(f"the approval hub did not accept the request: {message}", code=code))

    def _expire_in(self, seconds: float) -> None:
        self._deadline.cancel()
        self._deadline = self._loop.call_later(seconds, self._on_deadline)

    def _on_deadline(self) -> None:
        self.finish(self._connection.outage())


def _settle(waiters: list[Waiter], result: Approval | SignoffError) -> None:
    for waiter in waiters:
        waiter.settle(result)
    waiters.clear()
