"""The wording of each way in which a call ends without a run."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager

from . import _errors as errors
from ._hub import Outcome, Payload

CLOSED = errors.ClosedError("the agent's connection to the approval hub was closed")
INTERRUPTED = errors.CancelledError("the request was cancelled by Ctrl-C")
ABANDONED = errors.CancelledError("the request was cancelled because the caller stopped waiting")


def not_run(tool: str, why: errors.SignoffError) -> errors.SignoffError:
    """Return one caller's own copy of an error that several may share."""
    error = copy.copy(why)
    error.args = (f"{tool} was not run: {why}",)
    return error


@contextmanager
def unfit(tool: str, why: str) -> Iterator[None]:
    """Turn whatever a check of arguments raises into an ArgumentError."""
    try:
        yield
    except Exception as error:
        raise not_run(tool, errors.ArgumentError(f"{why}: {error}")) from error


def conflict(call_id: str) -> errors.SignoffError:
    return errors.HubError(f"call id {call_id!r} already names a different call", code="conflict")


def used(outcome: Outcome | None = None) -> errors.SignoffError:
    run = "has reported no outcome; check its effect before asking again"
    if outcome:
        run = "succeeded" if outcome.ok else f"failed: {outcome.error}"
    return errors.AlreadyUsedError(f"its approval was already used by a run that {run}", outcome=outcome)


def declined(response: Payload) -> errors.SignoffError:
    by, reason = response.get("decidedBy", ""), response.get("reason", "")
    saying = reason and f": {reason}"
    match response.get("status"):
        case "rejected":
            why = f"a reviewer{by and f' ({by})'} rejected it{saying or ' and gave no reason'}"
            return errors.RejectedError(why, by=by, reason=reason)
        case "blocked":
            return errors.BlockedError(f"policy blocks this call: {reason or 'no reason is given'}", reason=reason)
        case "expired":
            return errors.ExpiredError(
                "the request expired before anyone decided; nobody refused it, so it may be asked again"
            )
        case "cancelled":
            return errors.CancelledError(f"the request was cancelled{by and f' by {by}'}{saying}")
        case status:
            return errors.SignoffError(f"the hub gave a verdict that this agent does not understand ({status})")


def not_granted(claimed: Payload) -> errors.SignoffError:
    match claimed:
        case {"why": "used", "outcome": dict(run)}:
            return used(Outcome(run["ok"], run.get("error", ""), run["durationMs"] / 1000))
        case {"why": "used"}:
            return used()
        case {"why": "lapsed", "reason": str(reason)} if reason:
            # This does not say "expired", which would tell a model that nobody objects.
            return errors.WithdrawnError(f"its approval was withdrawn: {reason}", reason=reason)
        case {"why": "lapsed"}:
            return errors.ExpiredError(
                "the request expired: it was approved, but the approval was withdrawn or is too old;"
                " ask again under a new call id"
            )
        case _:
            return errors.SignoffError(f"the hub did not release the approval ({claimed.get('why')})")
