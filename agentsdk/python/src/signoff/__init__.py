"""Makes an agent ask a Signoff hub before it runs a tool.

with signoff.connect() as agent:

    @agent.skill(requires_approval=True)
    def deploy(version: str) -> str: ...

    deploy("1.4.2")  # runs after a yes, or raises a SignoffError that says why not
"""

from ._agent import Agent
from ._call import call
from ._connect import connect
from ._errors import (
    AlreadyUsedError,
    ArgumentError,
    BlockedError,
    CancelledError,
    ClosedError,
    ExpiredError,
    HubError,
    RejectedError,
    SignoffError,
    UnauthorizedError,
    UnreachableError,
    WithdrawnError,
)
from ._hub import Outcome, Pending
from ._permit import Permit
from ._token import token_file

__all__ = [
    "Agent",
    "AlreadyUsedError",
    "ArgumentError",
    "BlockedError",
    "CancelledError",
    "ClosedError",
    "ExpiredError",
    "HubError",
    "Outcome",
    "Pending",
    "Permit",
    "RejectedError",
    "SignoffError",
    "UnauthorizedError",
    "UnreachableError",
    "WithdrawnError",
    "call",
    "connect",
    "token_file",
]

# Tracebacks then name what users import.
for _name in __all__:
    globals()[_name].__module__ = __name__
