import time
from types import TracebackType
from typing import Any

from ._hub import Approval, Outcome

_MAX_OUTCOME_BYTES = 4 << 10


class Permit:
    """Leave to run a tool once. As a context manager, it reports how its block ended.

    Attributes:
        args: What to run the tool on: a copy of what was sent, or the reviewer's if `edited`.
        by: Who approved. It is None if policy allowed the call.
        reason: What they said, which may be nothing.
    """

    def __init__(self, approval: Approval, args: dict[str, Any]) -> None:
        self.args = args
        self.edited = approval.edit is not None
        self.by = approval.by
        self.reason = approval.reason
        self._approval: Approval | None = approval
        self._started = time.monotonic()

    def report(self, error: BaseException | str | None = None) -> None:
        """Tell the hub how the run ended; None means well. It does not block, and only the first report counts."""
        approval, self._approval = self._approval, None
        if approval:
            text = "" if error is None else str(error) or type(error).__name__
            text = text.encode(errors="replace")[:_MAX_OUTCOME_BYTES].decode(errors="ignore")
            approval.report(Outcome(error is None, text, time.monotonic() - self._started))

    def __enter__(self) -> "Permit":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.report(error)
