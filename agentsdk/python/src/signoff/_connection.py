import asyncio
import logging
import time
from contextlib import suppress

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from ._errors import SignoffError, UnauthorizedError, UnreachableError
from ._exchange import Exchange
from ._hub import Outcome, Payload, Waiter
from ._refusals import CLOSED, INTERRUPTED
from ._socket import TurnedAwayError, backoff, dial, encode_frame, is_revocation, parse_frame, token_refused
from ._token import Credential, NoTokenError

_FIRST_DIAL = 4
_REDIAL = 15  # a hub that all its agents return to at once is slow, and hanging up on it wastes its work
_FLUSH = 3

logger = logging.getLogger("signoff")


class Connection:
    """One socket after another. Each new one repeats whatever awaits an answer.

    It belongs to one event loop. From other threads, only `report` may be called.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop, url: str, token: Credential) -> None:
        self.loop = loop
        self.default_timeout = 600.0
        self.trouble: str | Exception | None = None  # why the hub last could not be reached
        self._url = url
        self._token = token
        self._exchanges: dict[str, Exchange] = {}
        self._reports: dict[str, Payload] = {}  # outcomes that the hub has not yet confirmed
        self._report_retry: asyncio.TimerHandle | None = None
        self._report_failures = 0
        self._outbox: asyncio.Queue[str] | None = None  # None between sockets
        self._ended: SignoffError | None = None  # why no further call can be made
        self._idle = asyncio.Event()

    async def open(self) -> None:
        try:
            socket = await self._dial(_FIRST_DIAL)
        except NoTokenError as error:
            raise UnauthorizedError(str(error)) from error.__cause__
        except UnauthorizedError:
            raise
        except Exception as error:
            raise self.outage() from error
        self._task = asyncio.create_task(self._stay_connected(socket))

    async def close(self) -> None:
        self._ended = self._ended or CLOSED
        for exchange in list(self._exchanges.values()):
            exchange.give_up(self._ended)
        self._idle.clear()
        self._note_idle()
        try:
            await asyncio.wait_for(self._idle.wait(), _FLUSH)
        except asyncio.TimeoutError:
            logger.warning("the hub did not confirm every outcome and withdrawal before the agent closed")
        self._end(CLOSED)

    def join(self, waiter: Waiter) -> None:
        if self._ended:
            waiter.settle(self._ended)
        elif exchange := self._exchanges.get(waiter.call_id):
            exchange.join(waiter)
        else:
            self._exchanges[waiter.call_id] = Exchange(self, waiter)

    def leave(self, waiter: Waiter) -> None:
        waiter.discard()
        if exchange := self._exchanges.get(waiter.call_id):
            exchange.leave(waiter)

    def interrupt(self) -> None:
        for exchange in list(self._exchanges.values()):
            exchange.withdraw(INTERRUPTED)

    def send(self, kind: str, payload: Payload) -> bool:
        """Queue a frame. Between sockets, drop it and return False."""
        if self._outbox:
            self._outbox.put_nowait(encode_frame(kind, payload))
        return self._outbox is not None

    def report(self, call_id: str, outcome: Outcome) -> None:
        duration = round(outcome.duration * 1000)
        payload = {"requestId": call_id, "ok": outcome.ok, "error": outcome.error, "durationMs": duration, "ack": True}

        def send() -> None:
            self._reports[call_id] = payload
            self.send("tool_execution", payload)

        if _running_loop() is self.loop:
            send()  # at once, or a close that is under way would find nothing left to wait for
        else:
            with suppress(RuntimeError):  # the agent is closed
                self.loop.call_soon_threadsafe(send)

    def finished(self, call_id: str, successors: list[Waiter]) -> None:
        """Free the call id for those who waited for it."""
        del self._exchanges[call_id]
        for waiter in successors:
            self.join(waiter)
        self._note_idle()

    def outage(self) -> UnreachableError:
        cause = str(self.trouble or "") or "it stopped answering"
        meaning = "this is an outage, not a refusal"
        if isinstance(self.trouble, TurnedAwayError):
            meaning = "nobody has refused the call"
        return UnreachableError(f"the approval hub cannot be reached at {self._url} ({cause}); {meaning}")

    def _note_idle(self) -> None:
        if not self._exchanges and not self._reports:
            self._idle.set()

    def _end(self, why: SignoffError) -> None:
        """Fail every call, present and future."""
        self._ended = self._ended or why
        self._reports.clear()
        for exchange in list(self._exchanges.values()):
            exchange.finish(why)
        self._note_idle()

    async def _dial(self, timeout: float) -> ClientConnection:
        try:
            socket, welcome = await asyncio.wait_for(dial(self._url, self._token), timeout)
        except Exception as error:
            self.trouble = "it did not answer in time" if isinstance(error, asyncio.TimeoutError) else error
            raise
        self.default_timeout = welcome.get("defaultTimeoutMs", 0) / 1000 or self.default_timeout
        return socket

    async def _stay_connected(self, socket: ClientConnection | None) -> None:
        failures = 0
        while True:
            try:
                socket = socket or await self._dial(_REDIAL)
                opened = time.monotonic()
                await self._listen(socket)
                # A hub that accepts sockets only to drop them is not hammered.
                if time.monotonic() - opened > 1:
                    failures = 0
            except UnauthorizedError as error:
                self._end(error)
                return
            except Exception as error:
                logger.debug("cannot reach the approval hub at %s: %s", self._url, error)
            socket = None
            await asyncio.sleep(backoff(failures))
            failures += 1

    async def _listen(self, socket: ClientConnection) -> None:
        """Serve one socket to its end. Raise only if the token was refused and no other can follow."""
        self._outbox, self.trouble = asyncio.Queue(), None
        writer = asyncio.create_task(_write(socket, self._outbox))
        try:
            self._repeat_reports()
            for exchange in self._exchanges.values():
                exchange.repeat()
            while True:
                self._on_frame(await socket.recv(decode=True))
        except Exception as error:
            if not is_revocation(error):
                logger.info("lost the approval hub at %s; reconnecting (%s)", self._url, error)
            elif isinstance(self._token, str):
                raise token_refused() from None
        finally:
            self._outbox, self.trouble = None, "the connection was lost"
            writer.cancel()
            socket.transport.abort()

    def _on_frame(self, text: str) -> None:
        """Hand a frame to the call that it is about. Unknown types are skipped, because a newer hub may send more."""
        kind, payload = parse_frame(text)
        call_id, code = payload.get("requestId", ""), payload.get("code")
        if kind == "error" and code == "unauthorized":
            # The next socket repeats the frame under the next token, or is refused for good.
            raise ConnectionError(payload["message"])
        if kind in ("error", "tool_execution_recorded") and call_id in self._reports:
            if code != "unavailable":
                del self._reports[call_id]
                self._report_failures = 0
                self._note_idle()
            elif not self._report_retry:
                self._report_retry = self.loop.call_later(backoff(self._report_failures), self._repeat_reports)
                self._report_failures += 1
        if exchange := self._exchanges.get(call_id):
            exchange.on_frame(kind, payload, text)

    def _repeat_reports(self) -> None:
        self._report_retry = None
        for payload in self._reports.values():
            self.send("tool_execution", payload)


async def _write(socket: ClientConnection, outbox: asyncio.Queue[str]) -> None:
    with suppress(ConnectionClosed):  # the reader notices too
        while True:
            await socket.send(await outbox.get())


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
