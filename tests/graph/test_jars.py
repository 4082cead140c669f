import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from polygen_graph import DatabaseUnavailableError
from polygen_graph.graph.jars import NEO4J_VERSION, Jar, install, locked_jars

CONTENT = b"the bytes of a jar" * 1000
JAR = Jar("org.example", "part", "1.0", "", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """The one file of a Maven repository on loopback."""
    served = tmp_path / "mirror" / "org" / "example" / "part" / "1.0" / "part-1.0.jar"
    served.parent.mkdir(parents=True)
    served.write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("POLYGEN_MAVEN_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        yield served
        server.shutdown()


def installed(folder):
    steps = []
    install([JAR], folder, lambda step, done, total: steps.append((done, total)))
    assert (folder / JAR.filename).read_bytes() == CONTENT
    return steps


def test_the_lock_file_pins_neo4j_and_names_each_jar_once():
    jars = locked_jars()
    assert ("org.neo4j", "neo4j", NEO4J_VERSION) in {jar[:3] for jar in jars}
    assert len({jar.filename for jar in jars}) == len(jars)
    assert {len(jar.sha256) for jar in jars} == {64}


def test_a_jar_is_downloaded_once_and_again_if_damaged(mirror, tmp_path):
    assert installed(tmp_path / "jars") == [(0, 1), (1, 1)]
    assert installed(tmp_path / "jars") == []
    (tmp_path / "jars" / JAR.filename).write_bytes(CONTENT[:100])
    assert installed(tmp_path / "jars") == [(0, 1), (1, 1)]


@pytest.mark.parametrize(
    ("served", "reason"), [(CONTENT[:-1], "checksum is wrong"), (None, "does not offer")]
)
def test_a_broken_download_leaves_nothing_and_the_next_try_works(mirror, tmp_path, served, reason):
    mirror.write_bytes(served) if served else mirror.unlink()
    with pytest.raises(DatabaseUnavailableError, match=reason):
        installed(tmp_path / "jars")
    assert not list((tmp_path / "jars").rglob("*.jar"))
    mirror.write_bytes(CONTENT)
    assert installed(tmp_path / "jars")


def test_no_path_of_a_download_is_too_long_for_windows(mirror, tmp_path, monkeypatch):
    checked = []
    monkeypatch.setattr(Jar, "is_at", lambda _, path: checked.append(path) or path.is_file())
    installed(tmp_path / "jars")
    own = len(str(max(checked, key=lambda path: len(str(path))).relative_to(tmp_path / "jars")))

    def in_repository(jar):
        return len(f"{jar.group}/{jar.name}/{jar.version}/{jar.name}-{jar.version}-{jar.classifier}")

    folder = rf"C:\Users\{'n' * 20}\AppData\Local\polygen-graph\polygen-graph\Cache\neo4j-{NEO4J_VERSION}"
    assert len(folder) + own - in_repository(JAR) + max(map(in_repository, locked_jars())) < 259
