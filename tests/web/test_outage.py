import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

from polygen_graph import Database


class Relay:
    """A loopback port in front of the test server, which can be cut and reopened."""

    def __init__(self, target):
        self.target, self.port, self.sockets = target, 0, []

    def open(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self.port = listener.getsockname()[1]
        self.sockets.append(listener)
        threading.Thread(target=self._accept, args=(listener,), daemon=True).start()

    def cut(self):
        while self.sockets:
            with self.sockets.pop() as each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener):
        with suppress(OSError):
            while True:
                near, far = listener.accept()[0], socket.create_connection(self.target)
                self.sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    @staticmethod
    def _copy(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)


def test_503_while_the_database_is_down_then_recovery(serve, neo4j_server, paper):
    server = urlsplit(neo4j_server.uri)
    relay = Relay((server.hostname, server.port))
    relay.open()
    paths = ["/health", "/api/collections/paper/parents?id=11", "/brapi/v2/germplasm", "/collections/paper"]
    with Database(f"bolt://127.0.0.1:{relay.port}", neo4j_server.username, neo4j_server.password) as database:
        client = serve(database, only="paper")
        assert [client.get(path).status_code for path in paths] == [200] * 4
        relay.cut()
        answers = [client.get(path, headers={"Accept": "text/html"}) for path in paths]
        assert [answer.status_code for answer in answers] == [503] * 4
        assert "The database is not answering" in answers[-1].text
        assert not any(neo4j_server.password in answer.text for answer in answers)
        relay.open()
        assert [client.get(path).status_code for path in paths] == [200] * 4
    relay.cut()
