"""The conformance suite's program for this SDK. agentsdk/conformance/driver_test.go says what it does.

Its argument is "plain" for functions in threads, or "async" for tasks. A call that may be aborted is always a task.
"""

import asyncio
import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import signoff


def emit(**event):
    os.write(1, json.dumps(event).encode() + b"\n")


def emit_done(tag, error=None):
    kind = error and "Other"
    if isinstance(error, signoff.SignoffError | asyncio.CancelledError):
        kind = type(error).__name__.removesuffix("Error")
    by, reason = getattr(error, "by", ""), getattr(error, "reason", "")
    emit(tag=tag, type="done", error=kind, text=str(error), by=by, reason=reason)


@contextmanager
def calling(agent, c):
    """Label a call and tell how it ended. Yield the decorator for its skill."""
    try:
        with signoff.call(
            c.get("id"),
            session=c.get("session"),
            run_id=c.get("runId"),
            crew_id=c.get("crewId"),
            mission_id=c.get("missionId"),
            message=c.get("message"),
            timeout=c.get("timeoutMs", 0) / 1000 or None,
            on_pending=lambda pending: emit(tag=c["tag"], type="pending", text=pending.id),
            on_edit=lambda args: emit(tag=c["tag"], type="edit"),
        ):
            yield agent.skill(name=c["tool"], description="Send money", requires_approval=c["tool"] == "pay")
    except (Exception, asyncio.CancelledError) as error:
        emit_done(c["tag"], error)
    else:
        emit_done(c["tag"])


def run(tag, to, amount, rate):
    emit(tag=tag, type="ran", text=f"{to} {amount} {rate}")
    if to == "fail":
        raise RuntimeError("the bank is closed")
    if to == "hang":
        threading.Event().wait()


def call_plain(agent, c):
    def pay(to: str, amount: int, rate: float):
        run(c["tag"], to, amount, rate)

    with calling(agent, c) as skill:
        skill(pay)(c["to"], int(c["amount"]), rate=0.1)


async def call_async(agent, c):
    async def pay(to: str, amount: int, rate: float):
        run(c["tag"], to, amount, rate)

    with calling(agent, c) as skill:
        await skill(pay)(c["to"], int(c["amount"]), rate=0.1)


def serve(agent, loop):
    tasks = {}
    # As in a framework, the pool waits for its threads before the agent's own block ends.
    with agent, ThreadPoolExecutor(64) as pool:
        for c in map(json.loads, sys.stdin):
            if c.get("abort"):
                tasks[c["tag"]].cancel()
            elif c.get("abortable") or sys.argv[1] == "async":
                tasks[c["tag"]] = asyncio.run_coroutine_threadsafe(call_async(agent, c), loop)
            else:
                pool.submit(call_plain, agent, c)
        agent.close()
    for task in tasks.values():
        task.cancelled() or task.result()


def main():
    try:
        agent = signoff.connect(check_policy=True)
    except Exception as error:
        emit_done("connect", error)
        return
    emit_done("connect")
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    serve(agent, loop)


main()
