"""A bad network between a client and a real server, both on loopback."""

import socket
import threading
from contextlib import suppress


class Relay:
    """Passes bytes both ways. It hangs up in place of the reply to a request that holds `lose_reply_to`."""

    def __init__(self, port, lose_reply_to=None):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.lose_reply_to = lose_reply_to
        self.sockets, self.stalled, self.doomed = [self.listener], set(), set()
        threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def stall(self):
        """The present connections stay open and carry nothing more. New ones work."""
        self.stalled.update(self.sockets)

    def _accept(self, port):
        with suppress(OSError):
            while True:
                pair = self.listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                self.sockets += pair
                for ends in pair, pair[::-1]:
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError):
            while (data := source.recv(65536)) and source not in self.doomed:
                if self.lose_reply_to and self.lose_reply_to in data:
                    self.doomed.add(target)
                if source not in self.stalled:
                    target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in self.sockets:
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)
