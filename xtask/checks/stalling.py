"""A network that can stall: a proxy that holds all bytes back, and then delivers them."""

import socket
import threading
from contextlib import suppress
from typing import Self


class StallingProxy:
    def __init__(self, address: str) -> None:
        self.port = int(address.rsplit(":", 1)[1])
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.is_flowing = threading.Event()
        self.resume()
        threading.Thread(target=self.accept, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.resume()
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def stall(self) -> None:
        self.is_flowing.clear()

    def resume(self) -> None:
        self.is_flowing.set()

    def accept(self) -> None:
        with suppress(OSError):
            while True:
                near = self.listener.accept()[0]
                threading.Thread(target=self.relay, args=[near], daemon=True).start()

    def relay(self, near: socket.socket) -> None:
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self.port)) as far:
            threading.Thread(target=self.copy, args=[near, far], daemon=True).start()
            self.copy(far, near)

    def copy(self, source: socket.socket, sink: socket.socket) -> None:
        """A browser that has given up is not reported, so that its last request is carried out."""
        with suppress(OSError):
            while data := source.recv(65536):
                self.is_flowing.wait()
                sink.sendall(data)
