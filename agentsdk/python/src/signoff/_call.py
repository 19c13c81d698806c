from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from ._hub import Pending


@dataclass(frozen=True)
class Call:
    id: str | None = None
    session: str | None = None
    run_id: str | None = None
    crew_id: str | None = None
    mission_id: str | None = None
    message: str | None = None
    timeout: float | None = None
    on_pending: Callable[[Pending], object] | None = None
    on_edit: Callable[[dict[str, Any]], object] | None = None


_current: ContextVar[Call] = ContextVar("signoff.call")


def current() -> Call:
    return _current.get(Call())


@contextmanager
def _using(options: Call) -> Iterator[None]:
    token = _current.set(options)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def call(
    id: str | None = None,
    *,
    session: str | None = None,
    run_id: str | None = None,
    crew_id: str | None = None,
    mission_id: str | None = None,
    message: str | None = None,
    timeout: float | None = None,
    on_pending: Callable[[Pending], object] | None = None,
    on_edit: Callable[[dict[str, Any]], object] | None = None,
) -> Iterator[None]:
    """Label the calls made in a `with` block. An inner block keeps what it does not set, except the id.

    Args:
        id: Names the call, as a model's tool-call id does. Calls with one id share one request and at most
            one approved run, across processes and restarts, and must have the same tool and arguments.
        session, run_id, crew_id, mission_id: Group requests for reviewers, policy and remembered approvals.
        message: Tells the reviewer why the agent wants this. The default is the skill's description.
        timeout: Seconds to wait for a decision. The default is the agent's.
        on_pending: Called in the caller's thread when a request is found waiting for a person.
        on_edit: Called before the tool runs, if a reviewer replaced its arguments.
    """
    given = Call(id, session, run_id, crew_id, mission_id, message, timeout, on_pending, on_edit)
    changes = {name: value for name, value in vars(given).items() if value is not None or name == "id"}
    with _using(replace(current(), **changes)):
        yield


def nested() -> AbstractContextManager[None]:
    """Keep only the grouping labels, so that the calls which a skill makes are their own."""
    outer = current()
    return _using(Call(None, outer.session, outer.run_id, outer.crew_id, outer.mission_id))
