import socket

import pytest

from polygen_graph import Database, DatabaseUnavailableError, InputError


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


def test_an_unknown_database_is_named(neo4j_server):
    login = (neo4j_server.uri, neo4j_server.username, neo4j_server.password)
    with (
        Database(*login, "absent") as database,
        pytest.raises(DatabaseUnavailableError, match="NEO4J_DATABASE"),
    ):
        database.collections()
