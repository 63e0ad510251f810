"""A VXI-11 core channel in front of an emulated device, with no port mapper.

It stands for the links that carry whole messages, as USBTMC, GPIB and HiSLIP also do.
"""

import socketserver
import struct
import threading
from contextlib import contextmanager
from types import SimpleNamespace

CREATE_LINK, WRITE, READ, CLEAR = 10, 11, 12, 15
IO_TIMEOUT = 15
COUNT_REACHED, END = 1, 4
LAST_FRAGMENT = 1 << 31


def words(*values):
    return struct.pack(f">{len(values)}I", *values)


class Channel(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    unread = b""

    def handle(self):
        while marker := self.rfile.read(4):
            call = self.rfile.read(int.from_bytes(marker, "big") & ~LAST_FRAGMENT)
            number, procedure = struct.unpack_from(">I16xI", call)
            reply = words(number, 1, 0, 0, 0, 0) + self.carry_out(procedure, call[40:])
            self.wfile.write(words(LAST_FRAGMENT | len(reply)) + reply)

    def carry_out(self, procedure, arguments):
        if procedure == CREATE_LINK:
            return words(0, 1, 0, self.server.piece)
        if procedure == WRITE:
            (size,) = struct.unpack_from(">16xI", arguments)
            self.server.interruptions += bool(self.unread)
            replies = self.server.device.execute(arguments[20 : 20 + size].decode().strip())
            self.unread = b"".join(map(as_bytes, replies))
            return words(0, size)
        if procedure == READ:
            size, timeout = struct.unpack_from(">4xII", arguments)
            if len(self.unread) > self.server.piece:
                self.server.timeouts.append(timeout)
            data, self.unread = self.unread[:size], self.unread[size:]
            status = words(0 if data else IO_TIMEOUT, COUNT_REACHED if self.unread else END)
            return status + words(len(data)) + data + bytes(-len(data) % 4)
        if procedure == CLEAR:
            self.unread = b""
        return words(0)


def as_bytes(reply):
    if isinstance(reply, str):
        return reply.encode() + b"\n"
    return reply if isinstance(reply, bytes) else b"".join(reply)


@contextmanager
def serve(device, piece=1 << 20):
    """`interruptions()` counts the commands that came before a reply had been read to its end."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Channel) as server:
        server.device, server.interruptions, server.daemon_threads = device, 0, True
        server.piece, server.timeouts = piece, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield SimpleNamespace(
                resource=f"TCPIP0::127.0.0.1,{server.server_address[1]}::inst0::INSTR",
                device=device,
                interruptions=lambda: server.interruptions,
                least_timeout=lambda: min(server.timeouts),
            )
        finally:
            server.shutdown()
