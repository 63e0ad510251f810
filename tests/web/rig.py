"""The installed page server, and a stand-in daemon that publishes whatever it is given."""

import json
import subprocess
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import zmq

from tests.daemon.rig import COMMAND, DEADLINE, running
from tests.views.examples import at

MARKUP = """<script>document.title='ran'</script><img src=x onerror="document.title='ran'">"\\"""


class Site:
    def __init__(self, process):
        self.process = process
        self.url = process.stdout.readline().split()[-1]
        self.port = urlsplit(self.url).port

    def ask(self, path, method="GET", **headers):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def instruments(self):
        return json.loads(self.ask("/state")[1])["instruments"]

    def trend(self, instrument, frequency):
        which = {key: instrument[key] for key in ("name", "endpoint")}
        query = urlencode(which | {"frequency": frequency, "seconds": "Infinity"})
        return json.loads(self.ask(f"/trend?{query}")[1])

    def metric(self, name):
        """Each sample's value and labels, as Prometheus's own parser reads them."""
        from prometheus_client.parser import text_string_to_metric_families

        families = text_string_to_metric_families(self.ask("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return [(s.value, s.labels) for s in samples if s.name == f"sparsescope_{name}"]


@contextmanager
def site(*words, port=0, command=(COMMAND, "web"), **options):
    words = map(str, [*command, *words, "--port", port])
    with running(*words, stdout=subprocess.PIPE, text=True, **options) as process:
        yield Site(process)


def heartbeat(result, **changes):
    identity = {key: result[key] for key in ("schema", "instrument", "history_id", "seq")}
    return identity | {"time": at(1), "state": "running"} | changes


@contextmanager
def publishing(*messages):
    """An endpoint on loopback that repeats these results and heartbeats."""
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.1):
            for message in messages:
                topic = f"{'status' if 'state' in message else 'result'}/any/"
                socket.send_multipart([topic.encode(), json.dumps(message).encode()])

    with zmq.Context.instance().socket(zmq.PUB) as socket:
        socket.linger = 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        thread = threading.Thread(target=repeat)
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{port}"
        finally:
            stop.set()
            thread.join()
