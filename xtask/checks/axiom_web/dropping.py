"""A daemon that carries a request out, and then hangs up in place of its reply."""

import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

LARGEST_PACKET = 65536


class DroppingProxy:
    """Drops one reply: to the first request that has `words`, or to one that many `later`.

    The request is found by its words, because its number varies. The bridge shakes hands again
    after each pause, so a slow finger causes more requests than a quick one.
    """

    def __init__(self, path: Path, daemon: Path, words: bytes, later: int) -> None:
        self.daemon = daemon
        self.words = words
        self.later = later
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
                if self.dropped_request is None and self.words in request:
                    self.dropped_request = self.requests + self.later
                far.send(request)
                reply = far.recv(LARGEST_PACKET)
                if self.requests == self.dropped_request:
                    return
                near.send(reply)
