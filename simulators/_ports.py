"""Puts one emulator on real ports: loopback TCP and, for a serial device, a pseudo-terminal."""

import contextlib
import math
import os
import selectors
import socket
import sys
from collections.abc import Callable

from ..drivers.errors import LinkError
from .wire import Wire

LOOPBACK = "127.0.0.1"

_CHUNK_BYTES = 1 << 16


class TcpConnection:
    """A non-blocking TCP connection, so that a client that stops reading blocks no other."""

    def __init__(
        self,
        connection: socket.socket,
        selector: selectors.BaseSelector,
        on_data: Callable[["TcpConnection", bytes], None],
    ) -> None:
        self._socket = connection
        self._selector = selector
        self._on_data = on_data
        self._unsent = bytearray()
        self.closed = False
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(connection, selectors.EVENT_READ, self._on_ready)

    def send(self, data: bytes) -> None:
        if self.closed:
            return
        self._unsent += data
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
            return
        events = selectors.EVENT_READ | (selectors.EVENT_WRITE if self._unsent else 0)
        self._selector.modify(self._socket, events, self._on_ready)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._selector.unregister(self._socket)
            self._socket.close()

    def _on_ready(self) -> None:
        if self._unsent:
            self.send(b"")
        try:
            data = self._socket.recv(_CHUNK_BYTES)
            if sys.platform == "linux":
                # A client with Nagle's algorithm on would wait 40 ms between a setting and the next query.
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._on_data(self, data)
        else:
            self.close()


def listen(selector: selectors.BaseSelector, on_connection: Callable[[socket.socket], None]) -> socket.socket:
    """Listen on a loopback port that the system chooses."""
    server = socket.create_server((LOOPBACK, 0))
    server.setblocking(False)

    def accept() -> None:
        with contextlib.suppress(OSError):
            on_connection(server.accept()[0])

    selector.register(server, selectors.EVENT_READ, accept)
    return server


class ServedWire:
    """The newest TCP client replaces the one before it, and replies go to the client that sent last."""

    def __init__(self, wire: Wire, selector: selectors.BaseSelector, with_terminal: bool) -> None:
        self._wire = wire
        self._selector = selector
        self._listener = listen(selector, self._connected)
        self._peer: TcpConnection | None = None
        self._send: Callable[[bytes], None] | None = None
        self._terminal_ends: tuple[int, int] | None = None
        self.tcp_port: int = self._listener.getsockname()[1]
        self.terminal = self._open_terminal() if with_terminal and wire.emulator.is_serial else None

    def send_due(self) -> float:
        """Send what is due, and return the clock time at which there may be more."""
        if self._send is None:
            return math.inf
        try:
            if data := self._wire.arrived():
                self._send(data)
        except LinkError:
            self._drop()
        return self._wire.next_arrival_s()

    def close(self) -> None:
        self._drop()
        self._listener.close()
        for end in self._terminal_ends or ():
            os.close(end)

    def _connected(self, connection: socket.socket) -> None:
        self._drop()
        if self._wire.emulator.faults.active("hang_on_open"):
            # The system has accepted already, so a hang is imitated by never answering.
            self._peer = TcpConnection(connection, self._selector, lambda peer, data: None)
            return
        self._peer = TcpConnection(
            connection, self._selector, lambda peer, data: self._received(peer.send, data)
        )
        self._received(self._peer.send, b"")

    def _received(self, send: Callable[[bytes], None], data: bytes) -> None:
        try:
            if self._send is None:
                self._wire.plug_in()
            self._send = send
            if data:
                self._wire.write(data)
        except LinkError:
            self._drop()

    def _drop(self) -> None:
        self._send = None
        if self._peer is not None:
            self._peer.close()

    def _open_terminal(self) -> str | None:
        if sys.platform == "win32":
            return None
        import tty

        try:
            # The client's end stays open here too, or ours would fail whenever no client has it.
            server_end, client_end = self._terminal_ends = os.openpty()
        except OSError:
            return None
        tty.setraw(client_end)
        os.set_blocking(server_end, False)

        def send(data: bytes) -> None:
            with contextlib.suppress(BlockingIOError):  # nobody reads: lost, as on a real line
                os.write(server_end, data)

        def receive() -> None:
            with contextlib.suppress(BlockingIOError):
                self._received(send, os.read(server_end, _CHUNK_BYTES))

        self._selector.register(server_end, selectors.EVENT_READ, receive)
        return os.ttyname(client_end)
