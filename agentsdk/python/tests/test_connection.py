import json
import logging
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from websockets.sync.server import serve

import signoff
from signoff._token import local_token


@pytest.fixture
def hub():
    """Yield the URL of a hub on which every request waits until it is cancelled, and the types of its frames."""
    frames = []

    def handle(socket):
        def send(kind, **payload):
            socket.send(json.dumps({"type": kind, "payload": payload}))

        send("welcome", protocol=1)
        for frame in map(json.loads, socket):
            frames.append(frame["type"])
            call_id = frame["payload"]["requestId"]
            if frame["type"] == "tool_approval_cancel":
                send("tool_approval_response", requestId=call_id, status="cancelled")
            else:
                send("tool_approval_pending", requestId=call_id, id="1", expiresInMs=600_000, url="the-link")

    def redirect(socket, request):
        if request.path.startswith("/moved"):
            response = socket.respond(307, "")
            response.headers["Location"] = "/api/agents/ws"
            return response
        return None

    quiet = logging.Logger("hub", logging.CRITICAL)
    with serve(handle, "127.0.0.1", 0, process_request=redirect, logger=quiet) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.socket.getsockname()[1]}", frames


def run(url, program):
    env = {"SIGNOFF_URL": url, "SIGNOFF_TOKEN": "test", "PYTHONPATH": str(Path(signoff.__file__).parents[1])}
    program = f"import asyncio, os, signal, signoff, threading\n{program}"
    return subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True, timeout=120)


def test_local_hubs_token_is_only_for_a_loopback_host(tmp_path, monkeypatch):
    (tmp_path / "agent.token").write_text("local")
    monkeypatch.setattr(os, "environ", {"SIGNOFF_DATA_DIR": str(tmp_path)})
    for host in ("localhost", "127.8.0.1", "::1"):
        assert local_token(host)() == "local"
    for host in ("hub.example", "127.0.0.1.example", "localhost.example"):
        with pytest.raises(signoff.UnauthorizedError, match="set SIGNOFF_TOKEN"):
            local_token(host)


def test_redirect_is_not_followed(hub):
    with pytest.raises(signoff.UnreachableError, match="307"):
        signoff.connect(hub[0] + "/moved", token="test")


def test_log_has_no_token_and_no_control_character(hub, caplog):
    def leave(pending):
        raise LookupError(pending.url)

    caplog.set_level(logging.DEBUG)
    agent = signoff.connect(hub[0], token="secret")
    with agent, signoff.call(on_pending=leave), pytest.raises(LookupError, match="the-link"):
        agent.ask("a\n\x1b\u202e", {})
    assert "'a\\n\\x1b\\u202e' waits for a reviewer: the-link" in caplog.messages
    assert "secret" not in caplog.text


def test_close_leaves_no_thread_and_no_signal_handler(hub):
    before = signal.getsignal(signal.SIGINT)
    with signoff.connect(hub[0], token="test") as agent:
        agent.close()
    assert signal.getsignal(signal.SIGINT) is before
    assert "signoff" not in [thread.name for thread in threading.enumerate()]
    with pytest.raises(signoff.ClosedError):
        agent.ask("pay", {})


@pytest.mark.parametrize(
    "main",
    [
        "def main(): signoff.connect().ask('pay', {})",
        "async def amain(): await signoff.connect().ask_async('pay', {})",
        "async def amain():\n async with signoff.connect() as agent: await asyncio.to_thread(agent.ask, 'pay', {})",
    ],
)
def test_ctrl_c_withdraws_the_request_and_ends_the_program(hub, main):
    program = f"""
def main(): asyncio.run(amain())
{main}
signal.signal(signal.SIGINT, signal.default_int_handler)
with signoff.call("call-1", on_pending=lambda _: signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)):
    main()
"""
    assert "KeyboardInterrupt" in run(hub[0], program).stderr
    assert hub[1] == ["tool_approval_request", "tool_approval_cancel"]


def test_thread_can_connect_after_the_main_thread_has_ended(hub):
    program = """
def work():
    threading.main_thread().join()
    with signoff.connect():
        print("connected")
threading.Thread(target=work).start()
"""
    done = run(hub[0], program)
    assert done.stdout == "connected\n", done.stderr


def test_call_after_a_fork_fails_instead_of_hanging(hub):
    program = "agent = signoff.connect()\nos.wait() if os.fork() else agent.ask('pay', {})"
    assert "does not survive a fork" in run(hub[0], program).stderr


def test_settings_may_carry_an_editors_marks(hub, monkeypatch):
    monkeypatch.setenv("SIGNOFF_URL", f" {hub[0]} ")
    monkeypatch.setenv("SIGNOFF_TOKEN", "\ufefftest\r\n")
    agent = signoff.connect()
    with signoff.call(on_pending=lambda pending: agent.close()), pytest.raises(signoff.ClosedError):
        agent.ask("pay", {})
    assert hub[1] == ["tool_approval_request", "tool_approval_cancel"]
