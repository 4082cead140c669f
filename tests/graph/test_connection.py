import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

from polygen_graph import Database, DatabaseUnavailableError, InputError, PolygenError


def test_a_server_that_is_down_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        uri = f"bolt://127.0.0.1:{unused.getsockname()[1]}"
        with Database(uri) as database, pytest.raises(DatabaseUnavailableError, match=uri):
            database.collections()


@pytest.mark.parametrize("uri", ["localhost", "http://127.0.0.1", "bolt://neo4j:secret@127.0.0.1"])
def test_a_malformed_address_is_refused_without_its_password(uri):
    with Database(uri) as database, pytest.raises(InputError, match="NEO4J_URI") as refusal:
        database.collections()
    assert "secret" not in str(refusal.value)


def test_a_read_is_repeated_when_the_line_breaks(neo4j_server):
    target = urlsplit(neo4j_server.uri)

    def copy(source, sink):
        with suppress(OSError), source:
            while data := source.recv(65536):
                sink.sendall(data)

    def drop_two_then_relay(listener):
        for _ in range(2):
            listener.accept()[0].close()
        near, far = listener.accept()[0], socket.create_connection((target.hostname, target.port))
        threading.Thread(target=copy, args=(far, near), daemon=True).start()
        copy(near, far)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=drop_two_then_relay, args=(listener,), daemon=True).start()
        uri = f"bolt://127.0.0.1:{listener.getsockname()[1]}"
        with Database(uri, neo4j_server.username, neo4j_server.password) as database:
            assert "collection" in database.collections()


def test_an_unknown_database_is_named(neo4j_server):
    login = (neo4j_server.uri, neo4j_server.username, neo4j_server.password)
    with (
        Database(*login, "absent") as database,
        pytest.raises(DatabaseUnavailableError, match="NEO4J_DATABASE"),
    ):
        database.collections()


def test_a_server_that_is_too_old_is_refused(neo4j_server, monkeypatch):
    monkeypatch.setattr("polygen_graph.graph.connection.OLDEST_NEO4J", (9999, 1))
    with Database() as database, pytest.raises(PolygenError, match=r"is 5\.26, and polygen needs 9999\.1"):
        database.collections()
