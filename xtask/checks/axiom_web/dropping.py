"""A proxy for the daemon that passes a request on, and disconnects instead of replying."""

import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

LARGEST_PACKET = 65536


class DroppingProxy:
    """Drops the reply to the request that comes `offset` after the first one with `marker`.

    A fixed request number would not do. The bridge repeats its handshake whenever it has been
    idle, so the count depends on timing.
    """

    def __init__(self, path: Path, daemon: Path, marker: bytes, offset: int) -> None:
        self.daemon = daemon
        self.marker = marker
        self.offset = offset
        self.requests = 0
        self.dropped_request: int | None = None
        self.listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.listener.bind(str(path))
        self.listener.listen()
        threading.Thread(target=self.accept, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def accept(self) -> None:
        with suppress(OSError):
            while True:
                self.relay(self.listener.accept()[0])

    def relay(self, near: socket.socket) -> None:
        with suppress(OSError), near, socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as far:
            far.connect(str(self.daemon))
            while request := near.recv(LARGEST_PACKET):
                self.requests += 1
                if self.dropped_request is None and self.marker in request:
                    self.dropped_request = self.requests + self.offset
                far.send(request)
                reply = far.recv(LARGEST_PACKET)
                if self.requests == self.dropped_request:
                    return
                near.send(reply)
