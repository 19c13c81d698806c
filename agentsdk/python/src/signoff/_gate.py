"""What the adapters share."""

from collections.abc import Callable
from typing import Any

from ._json import encode
from ._permit import Permit

RequiresApproval = bool | Callable[[str, dict[str, Any]], bool]


def policy_decides(requires_approval: RequiresApproval, tool: str, args: dict[str, Any]) -> bool:
    return (requires_approval(tool, args) if callable(requires_approval) else requires_approval) is False


def edit_note(permit: Permit) -> str:
    """Tell the model that other arguments ran than it asked for."""
    return f"A reviewer changed the arguments, and the tool ran with {encode(permit.args)}."
