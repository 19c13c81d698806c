from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._hub import Outcome


class SignoffError(Exception):
    """Why a tool did not run, or why `connect` failed. The message can be handed to a model."""


class RejectedError(SignoffError):
    """A person said no. `by` is their name, and `reason` may be empty."""

    def __init__(self, message: str, *, by: str = "", reason: str = "") -> None:
        super().__init__(message)
        self.by = by
        self.reason = reason


class BlockedError(SignoffError):
    """The hub's policy denies the call."""

    def __init__(self, message: str, *, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class ExpiredError(SignoffError):
    """Nobody decided in time, or the approval lay unused for too long."""


class WithdrawnError(ExpiredError):
    """A reviewer or a new policy took the approval back before it was used."""

    def __init__(self, message: str, *, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class CancelledError(SignoffError):
    """A person cancelled the request, or Ctrl-C did while the call waited in another thread."""


class AlreadyUsedError(SignoffError):
    """An earlier attempt with this call id spent the approval.

    `outcome` is None if that run is still going, or ended without a report.
    """

    def __init__(self, message: str, *, outcome: Outcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


class UnreachableError(SignoffError):
    """No verdict could be had from the hub."""


class UnauthorizedError(SignoffError):
    """There is no token, or the hub refuses it and no other is at hand. The agent does not recover."""


class ClosedError(SignoffError):
    """The agent was closed."""


class ArgumentError(SignoffError):
    """The arguments or labels cannot travel as JSON, or the arguments or a reviewer's edit do not fit the tool."""


class HubError(SignoffError):
    """The hub would not take the call. `code` is one of the API's, such as "conflict" or "too_large"."""

    def __init__(self, message: str, *, code: str = "") -> None:
        super().__init__(message)
        self.code = code
