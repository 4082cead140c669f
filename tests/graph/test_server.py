"""One local server lives through all of this module, in order, since each start takes ten seconds."""

import os
import socket
import stat
import subprocess
import sys
from contextlib import ExitStack, suppress

import neo4j
import pandas as pd
import psutil
import pytest

from polygen_graph import Database, DatabaseUnavailableError, InputError, PolygenError, Settings
from polygen_graph.graph import launching
from polygen_graph.graph.server import Address, LocalServer

from .test_backup import exported


@pytest.fixture(scope="module")
def server(small_disk, neo4j_server):
    """Started by two imports at once, despite a pid file that names a live process and a port in use."""
    server = LocalServer(small_disk(megabytes=64, or_plain_folder=True) / "Mes données")
    (server.folder / "run").mkdir(parents=True)
    (server.folder / "run" / "neo4j.pid").write_text(str(os.getpid()))
    table = server.home / "two.csv"
    table.write_text("id,ploidy,year,M1\na,2,1,100/102\nb,2,2,102/104\n")
    with pytest.MonkeyPatch.context() as patch, socket.create_server(("127.0.0.1", 0)) as taken:
        patch.setenv("POLYGEN_HOME", str(server.home))
        patch.delenv("NEO4J_URI", raising=False)
        (server.home / "port").write_text(str(taken.getsockname()[1]))
        assert server.status()["state"] == "stopped"
        try:
            command = [sys.executable, "-m", "polygen_graph", "import", table, "--collection"]
            imports = [subprocess.Popen([*command, name]) for name in ("first", "second")]
            assert [each.wait(300) for each in imports] == [0, 0]
            yield server
        finally:
            server.stop()


def test_commands_started_at_once_share_one_server_that_outlives_them(server):
    assert sum(map(server._is_ours, psutil.process_iter())) == 1
    assert server.status()["state"] == "running"
    with Database() as database:
        assert database.collections()["collection"].tolist() == ["first", "second"]


def test_it_listens_on_loopback_only_and_reports_nothing(server):
    listening = {each.laddr.ip for each in server.process().net_connections() if each.status == "LISTEN"}
    unlisted = sys.platform == "win32" and not listening  # Wine lists no sockets of other processes
    assert unlisted or listening in ({"127.0.0.1"}, {"::ffff:127.0.0.1"})
    address = server.address()
    with neo4j.GraphDatabase.driver(address.uri, auth=(address.username, address.password)) as driver:
        settings = dict(map(tuple, driver.execute_query("SHOW SETTINGS YIELD name, value").records))
    assert settings["dbms.usage_report.enabled"] == "false"
    assert settings["server.bolt.listen_address"] == address.uri.removeprefix("bolt://")


def test_the_password_is_private_and_the_default_one_fails(server):
    assert sys.platform == "win32" or stat.S_IMODE(server.password_file.stat().st_mode) == 0o600
    assert server.address().password not in repr(server.address()) + str(server.status())
    with (
        Database(server.address().uri, "neo4j", "neo4j") as database,
        pytest.raises(DatabaseUnavailableError, match="refused"),
    ):
        database.collections()


def test_a_server_killed_in_a_write_keeps_the_old_results_and_clients_find_it_again(server, paper_file):
    def kill_the_server(step, *_):
        if step == "Committing":
            process = server.process()
            process.kill()
            while server.process():
                pass

    with Database() as database:
        collection = database.collection("paper", create=True)
        collection.run(paper_file, Settings(model="paper"))
        before, port = collection.links(), int(server.address().uri.rsplit(":", 1)[1])
        with pytest.raises(DatabaseUnavailableError, match="polygen db start"):
            collection.score(Settings(model="paper", min_gap=2), progress=kill_the_server)
        with pytest.raises(DatabaseUnavailableError, match="not running"):
            collection.parents("11")
        # A server that was killed a moment ago may still look alive.
        start, dying = LocalServer.start, [Address(f"bolt://127.0.0.1:{port}")]
        with pytest.MonkeyPatch.context() as patch, Database() as next_command, ExitStack() as sockets:

            def start_on_another_port(self, progress):
                if dying:
                    return dying.pop()
                sockets.enter_context(socket.create_server(("127.0.0.1", port)))
                return start(self, progress)

            patch.setattr(LocalServer, "start", start_on_another_port)
            assert next_command.collection("paper").links().equals(before)
        collection.score(Settings(model="paper", min_gap=2))
        assert len(collection.links()) < len(before)


def test_a_backup_moves_to_an_outside_neo4j_and_into_another_installation(
    server, database, collection, paper_file, tmp_path
):
    collection.run(paper_file, Settings(model="paper"))
    collection.import_files(pd.DataFrame({"id": ["11"], "name": ["Cécile"]}))
    collection.confirm("38", ["14"], other_lost=True)
    before, file = exported(collection, tmp_path / "before"), tmp_path / "saved.json.gz"
    database.backup(file, [collection.name])
    collection.delete()
    with Database() as installed:
        assert installed.restore(file) == [collection.name]
        moved = installed.collection(collection.name)
        assert exported(moved, tmp_path / "installed") == before
        installed.backup(file, [collection.name])
        moved.delete()
    database.restore(file)
    assert exported(collection, tmp_path / "outside") == before
    collection.undo_change(1)
    assert collection.plant("11")["name"] == ""


def test_a_full_disk_is_named_and_the_next_command_recovers(server):
    if not os.path.ismount(server.home.parent):
        pytest.skip("mounting a small disk needs root on Linux")
    filling = server.home.parent / "filling"
    with Database() as database:
        collection = database.collection("paper")
        before = collection.links()
        with suppress(OSError), filling.open("wb", 0) as file:
            while file.write(bytes(2**16)):
                pass
        assert "is full" in server.status()["problem"]
        for work in (lambda: collection.score(Settings(model="paper")), database.collections):
            with pytest.raises(DatabaseUnavailableError, match="is full"):
                work()
        assert server.status()["state"] == "failed"
        filling.unlink()
        assert "its disk was full" in server.status()["problem"]
    with Database() as next_command:
        assert next_command.collection("paper").links().equals(before)
    assert server.status()["state"] == "running" and "problem" not in server.status()


def test_a_query_that_neo4j_cannot_stop_is_reported_truly_and_ended_by_a_restart(server, monkeypatch):
    endless = "MATCH (i:Individual) WITH range(1, count(i) * 10000000) AS r "
    endless += "RETURN reduce(a = 0, x IN r | reduce(b = a, y IN r | b + 1))"
    address, process = server.address(), server.process()
    with (
        Database(address.uri, address.username, address.password) as remote,
        pytest.raises(InputError, match="is still running"),
    ):
        remote.query(endless, seconds=2)
    assert "past its time limit" in server.status()["problem"]
    read_only = launching._CONFIGURATION + "server.databases.default_to_read_only=true\n"
    monkeypatch.setattr(launching, "_CONFIGURATION", read_only)  # spares the next test a start
    with Database() as local:
        with pytest.raises(InputError, match="restarted to end it"):
            local.query(endless, seconds=1)
        assert len(local.collections()) == 3
    assert server.process().pid != process.pid and "problem" not in server.status()


def test_a_read_only_server_is_read_and_a_write_says_why_not(server):
    with Database() as database:
        collection = database.collection("paper")
        assert len(collection.links())
        with pytest.raises(PolygenError, match=r"Nothing was changed.*read-only"):
            collection.delete()


def test_stopping(server):
    assert server.stop()
    assert sys.platform == "win32" or "Stopped." in server.log.read_text("utf-8")
    assert server.status()["state"] == "stopped"
    assert not server.stop()


def test_a_start_that_fails_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("POLYGEN_HEAP", "plenty")
    with pytest.raises(DatabaseUnavailableError, match=r"(?s)did not start.*heap size.*console\.log"):
        LocalServer(tmp_path).start()
