"""LeCroy's VICP framing in front of an emulated device."""

import socketserver
import struct
import threading
from contextlib import contextmanager
from types import SimpleNamespace

from tests.scope.vxi11 import as_bytes

HEADER = struct.Struct(">BBBxI")  # flags, version, sequence number, length
DATA_AND_END = 0x81


class Channel(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        server = self.server
        try:
            while header := self.rfile.read(HEADER.size):
                *_, number, length = HEADER.unpack(header)
                line = self.rfile.read(length).decode().strip()
                if server.closes_at and server.closes_at in line:
                    return
                reply = b"".join(map(as_bytes, server.device.execute(line)))
                if reply and not server.mute:
                    self.wfile.write(HEADER.pack(DATA_AND_END, 1, number, len(reply)) + reply)
        except ConnectionResetError:  # as pyvicp ends every connection
            pass


@contextmanager
def serve(device, monkeypatch, mute=False, closes_at=None):
    """pyvisa-py can name no port but the standard one, so its client is given this server's."""
    import pyvicp

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Channel) as server:
        vars(server).update(device=device, mute=mute, closes_at=closes_at, daemon_threads=True)
        client, address = pyvicp.Client, server.server_address
        monkeypatch.setattr(pyvicp, "Client", lambda *_, timeout: client(*address, timeout))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield SimpleNamespace(resource="VICP::127.0.0.1::INSTR", device=device)
        finally:
            server.shutdown()
