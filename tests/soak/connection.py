"""A RESP3 client. Unlike a library's, it never retries, and tells which replies came."""

import socket
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from scripts.server_process import HOST

# Far longer than any freeze, so that silence means a hang.
PATIENCE_SECONDS = 60

Command = tuple[bytes | str | int, ...]
Reply = Any


@dataclass(frozen=True)
class ErrorReply:
    text: str


def encode(command: Command) -> bytes:
    words = (word if isinstance(word, bytes) else str(word).encode() for word in command)
    return b"*%d\r\n" % len(command) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words)


class Connection:
    """Raises ConnectionError if the server has gone, and TimeoutError if it stays silent."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection((HOST, port), timeout=PATIENCE_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._input = self._socket.makefile("rb", buffering=2**16)

    def close(self) -> None:
        self._input.close()
        self._socket.close()

    def send(self, commands: Iterable[Command]) -> None:
        self._socket.sendall(b"".join(map(encode, commands)))

    def receive(self) -> Reply:
        line = self._input.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError("the connection was closed")
        mark, rest = line[:1], line[1:-2]
        match mark:
            case b"$" | b"=":
                data = self._input.read(int(rest) + 2)
                if len(data) < int(rest) + 2:
                    raise ConnectionError("the connection was closed within a reply")
                return data[:-2]
            case b":":
                return int(rest)
            case b"+":
                return rest.decode()
            case b",":
                return float(rest)
            case b"*":
                return [self.receive() for _ in range(int(rest))]
            case b"~" | b"%":
                return self._receive_distinct(int(rest), is_map=mark == b"%")
            case b"_":
                return None
            case b"-":
                return ErrorReply(rest.decode(errors="replace"))
        raise ValueError(f"this is no reply: {line[:100]!r}")

    def _receive_distinct(self, count: int, is_map: bool) -> Reply:
        items = (
            {self.receive(): self.receive() for _ in range(count)}
            if is_map
            else {self.receive() for _ in range(count)}
        )
        if len(items) != count:
            raise ValueError("a set or a map repeats an item")
        return items

    def call(self, *command: bytes | str | int) -> Reply:
        self.send([command])
        return self.receive()

    def info(self) -> dict[str, str]:
        lines = self.call("INFO").decode().splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)
