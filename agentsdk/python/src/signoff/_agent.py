import asyncio
import inspect
import uuid
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from types import TracebackType
from typing import Any, ParamSpec, TypeVar

from ._call import Call, current
from ._errors import HubError, SignoffError
from ._hub import Approval, Hub, Waiter
from ._json import assert_same_shape, dump
from ._permit import Permit
from ._refusals import not_run, unfit
from ._skill import Skill
from ._socket import MAX_FRAME, encode_frame

P = ParamSpec("P")
R = TypeVar("R")
EditCheck = Callable[[dict[str, Any]], object]

_MAX_TIMEOUT = 4e9


def check_timeout(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds <= _MAX_TIMEOUT:
        raise ValueError(f"the timeout {seconds} is not a positive number of seconds")


class Agent:
    """A connection to a hub, from `connect`. Any number of threads and event loops may use it at once."""

    def __init__(self, hub: Hub, *, check_policy: bool = False, timeout: float | None = None) -> None:
        self._hub = hub
        self._check_policy = check_policy
        self._timeout = timeout

    def skill(
        self,
        *,
        requires_approval: bool | Callable[..., bool] = False,
        name: str | None = None,
        description: str | None = None,
        working_dir: str | None = None,
        validate: Callable[..., object] | None = None,
        exclude: Collection[str] = (),
    ) -> Callable[[Callable[P, R]], Callable[P, R]]:
        """Put a plain or async function behind the hub.

        It runs only after a yes, at most once per approval, and on the arguments that the reviewer saw.
        Otherwise the call raises a `SignoffError`. A call that needs no approval never touches the hub,
        unless the agent has `check_policy`.

        Args:
            requires_approval: Whether a call waits for a person, or a function of its arguments that tells.
            name: The tool's name. The default is the function's.
            description: Shown to the reviewer. The default is the first line of the docstring.
            working_dir: Where the function does its work. It is shown, and policy reads paths against it.
            validate: Gets the arguments before anyone is asked and again after an edit, and raises to refuse them.
            exclude: Parameters to pass through unseen, such as a framework's context. A method's receiver always is.
        """

        def decorate(function: Callable[P, R]) -> Callable[P, R]:
            if isinstance(function, staticmethod | classmethod):
                raise TypeError(f"put @{type(function).__name__} above the skill's decorator")
            if not name and not hasattr(function, "__name__"):
                raise TypeError(f"a {type(function).__name__} has no name of its own, so give the skill a name")
            summary = (inspect.getdoc(function) or "").partition("\n")[0] if description is None else description
            tool = name or function.__name__
            skill = Skill(tool, summary, working_dir, requires_approval, validate, exclude, self._check_policy)
            return skill.wrap(self, function)

        return decorate

    def ask(
        self,
        tool: str,
        args: Mapping[str, Any],
        *,
        description: str | None = None,
        working_dir: str | None = None,
        policy_decides: bool = False,
        check_edit: EditCheck | None = None,
    ) -> Permit:
        """Wait for leave to run a tool once. Run it on `permit.args`, inside `with permit`.

        Args:
            policy_decides: Lets the hub's policy allow the call without a person.
            check_edit: Raises if a reviewer's arguments do not fit the tool. Without it, an edit may
                change values, but not names or types.
        """
        call = current()
        waiter = self._compose(call, tool, args, description, working_dir, policy_decides)
        with self._waiting(waiter):
            if (pending := waiter.pending.result()) and call.on_pending:
                call.on_pending(pending)
            result = waiter.result.result()
        return _take(result, waiter, call, check_edit)

    async def ask_async(
        self,
        tool: str,
        args: Mapping[str, Any],
        *,
        description: str | None = None,
        working_dir: str | None = None,
        policy_decides: bool = False,
        check_edit: EditCheck | None = None,
    ) -> Permit:
        """`ask`, for asyncio. Cancelling the task withdraws the request."""
        call = current()
        waiter = self._compose(call, tool, args, description, working_dir, policy_decides)
        with self._waiting(waiter):
            if (pending := await asyncio.wrap_future(waiter.pending)) and call.on_pending:
                call.on_pending(pending)
            result = await asyncio.wrap_future(waiter.result)
        return _take(result, waiter, call, check_edit)

    def close(self) -> None:
        """End waiting calls with a `ClosedError`, give the hub up to 3 seconds to store outcomes, and hang up.

        A request with a call id stays in the queue for a later process to pick up. Others are withdrawn.
        """
        self._hub.close()

    async def aclose(self) -> None:
        """`close`, without blocking the event loop."""
        await asyncio.to_thread(self.close)

    def __enter__(self) -> "Agent":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, KeyboardInterrupt | asyncio.CancelledError):
            self._hub.interrupt()
        self.close()

    async def __aenter__(self) -> "Agent":
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        await asyncio.to_thread(self.__exit__, kind, error, traceback)

    @contextmanager
    def _waiting(self, waiter: Waiter) -> Iterator[None]:
        try:
            self._hub.submit(waiter)
            yield
        except BaseException:
            self._hub.abandon(waiter)
            raise

    def _compose(
        self,
        call: Call,
        tool: str,
        args: Mapping[str, Any],
        description: str | None,
        working_dir: str | None,
        policy_decides: bool,
    ) -> Waiter:
        """Build the question. It refuses what the hub could not answer by call id."""
        labels = {
            "requestId": call.id or str(uuid.uuid4()),
            "toolName": tool,
            "workingDir": working_dir,
            "message": call.message or description,
            "session": call.session,
            "runId": call.run_id,
            "crewId": call.crew_id,
            "missionId": call.mission_id,
        }
        with unfit(tool, "the call cannot be sent as JSON"):
            if not isinstance(args, Mapping):
                raise TypeError(f"args has the type {type(args).__name__}, not dict")
            for key, label in labels.items():
                if not isinstance(label, str | None):
                    raise TypeError(f"{key} has the type {type(label).__name__}, not str")
            ask = {key: dump(label, key) for key, label in labels.items() if label}
            ask |= {"args": dump(args), "requiresApproval": not policy_decides, "editable": True}
            if len(ask["requestId"].encode()) > 256:
                raise ValueError("a call id must be at most 256 bytes")
            check_timeout(call.timeout)
            if timeout := call.timeout or self._timeout:
                ask["timeoutMs"] = max(round(timeout * 1000), 1)
        # The hub would close the socket, on every other call too.
        if (size := len(encode_frame("tool_approval_request", ask).encode())) > MAX_FRAME:
            why = f"the call is {size} bytes, and no hub takes more than {MAX_FRAME}"
            raise not_run(tool, HubError(why, code="too_large"))
        return Waiter(ask, resumable=bool(call.id))


def _take(result: Approval | SignoffError, waiter: Waiter, call: Call, check_edit: EditCheck | None) -> Permit:
    tool, sent = waiter.ask.get("toolName", ""), waiter.ask["args"]
    if isinstance(result, SignoffError):
        raise not_run(tool, result)
    permit = Permit(result, dump(sent))
    if not result.edit:
        return permit
    try:
        with unfit(tool, "the reviewer's edit does not fit its arguments"):
            permit.args = result.edit()
            if check_edit:
                check_edit(result.edit())
            else:
                assert_same_shape(permit.args, sent)
        if call.on_edit:
            call.on_edit(result.edit())
    except BaseException as error:
        permit.report(error)
        raise
    return permit
