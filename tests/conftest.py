import os
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import settings

import polygen_graph
from polygen_graph.graph.jars import NEO4J_VERSION
from polygen_graph.graph.server import Address, LocalServer

# Kernels check their indices under test, and so need a cache of their own.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).resolve().parents[1] / ".pytest_cache" / "numba")

# Short-lived servers start sooner without the optimising compiler.
os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Two processes. One compiles the kernels for both, while the other starts on the tests of the server."""
    items.sort(key=lambda item: item.path.parent.name != "genetics" and item.path.name != "test_server.py")
    for item in items:
        database = "neo4j_server" in item.fixturenames or item.path.name == "test_server.py"
        item.add_marker(pytest.mark.xdist_group("database" if database else "other"))


@pytest.fixture(scope="session")
def external_data():
    """The folder of third-party data sets, which the repository does not hold."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("POLYGEN_EXTERNAL_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"no third-party data in {folder}; set POLYGEN_EXTERNAL_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def away_from_the_users_database(tmp_path_factory):
    """No test may reach the server or the home that the environment names."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("NEO4J_")]:
            patch.delenv(name)
        home = tmp_path_factory.mktemp("home")
        patch.setenv("POLYGEN_HOME", str(home))
        yield
        LocalServer(home).stop()


@pytest.fixture(scope="session")
def neo4j_server(away_from_the_users_database, tmp_path_factory):
    """The address of a real Neo4j made for this test run, which NEO4J_URI and its fellows then name."""
    if kept := os.environ.get("POLYGEN_TEST_HOME"):
        server = _kept_server(Path(kept))
    elif _docker_answers():
        server = _container()
    else:
        server = _local_server(tmp_path_factory.mktemp("neo4j") / "a hôme")
    with server as address, pytest.MonkeyPatch.context() as patch:
        patch.setenv("NEO4J_URI", address.uri)
        patch.setenv("NEO4J_USERNAME", address.username)
        patch.setenv("NEO4J_PASSWORD", address.password)
        yield address


@pytest.fixture(scope="session")
def driver(neo4j_server):
    """The test server as a curator's own Cypher sees it."""
    import neo4j

    login = (neo4j_server.username, neo4j_server.password)
    with neo4j.GraphDatabase.driver(neo4j_server.uri, auth=login, notifications_min_severity="OFF") as driver:
        yield driver


@pytest.fixture(scope="session")
def database(neo4j_server):
    """Shared by all tests: give each collection a name of its own."""
    with polygen_graph.Database(neo4j_server.uri, neo4j_server.username, neo4j_server.password) as database:
        yield database


@pytest.fixture
def collection(database):
    """A collection that does not exist yet."""
    collection = database.collection(f"test-{uuid.uuid4().hex[:8]}", create=True)
    yield collection
    with suppress(polygen_graph.NotFoundError):
        collection.delete()


@pytest.fixture(scope="session")
def paper_file():
    return Path(polygen_graph.__file__).parent / "data" / "proia2019.csv"


@pytest.fixture(scope="session")
def paper(database, paper_file):
    """The paper's population under the paper's model. Shared: only read it."""
    collection = database.collection("paper", create=True)
    collection.run(paper_file, polygen_graph.Settings(model="paper"), window=22)
    return collection


@pytest.fixture(scope="session")
def small_disk(tmp_path_factory):
    """Mounts a new file system of so many megabytes, for a test to fill. That needs root on Linux."""
    mounted = []

    def mount(megabytes, or_plain_folder=False):
        folder = tmp_path_factory.mktemp("disk")
        command = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
        if sys.platform == "linux" and not subprocess.run(command, capture_output=True).returncode:
            mounted.append(folder)
        elif not or_plain_folder:
            pytest.skip("mounting a small disk needs root on Linux")
        return folder

    yield mount
    for folder in mounted:
        subprocess.run(["umount", "--lazy", folder], check=True)


def _docker_answers():
    import docker

    try:
        return docker.from_env(timeout=5).info().get("OSType") == "linux"  # Neo4j's image needs that
    except (docker.errors.DockerException, OSError):
        return False


@contextmanager
def _container():
    from testcontainers.community.neo4j import Neo4jContainer

    with Neo4jContainer(f"neo4j:{NEO4J_VERSION}-community") as container:
        yield Address(container.get_connection_url(), container.username, container.password)


@contextmanager
def _local_server(home):
    server = LocalServer(home)
    try:
        yield server.start()
    finally:
        server.stop()


@contextmanager
def _kept_server(home):
    """A server that stays up between test runs. Each run empties it, so it must be one that tests made."""
    import neo4j

    if home.exists() and any(home.iterdir()) and not (home / "made-by-tests").exists():
        pytest.exit(f"POLYGEN_TEST_HOME must name a new folder, and {home} is in use.")
    home.mkdir(parents=True, exist_ok=True)
    (home / "made-by-tests").touch()
    address = LocalServer(home).start()
    with neo4j.GraphDatabase.driver(address.uri, auth=(address.username, address.password)) as driver:
        driver.execute_query("MATCH (n) DETACH DELETE n")
    yield address
