import threading
import time
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import uvicorn

from polygen_graph.web.access import Access
from polygen_graph.web.app import create_app, listening
from tests.report.conftest import browser, garden, garden_files, page  # noqa: F401


@contextmanager
def running(database, access, only=None):
    """A real server on a free loopback port, and a client for it."""
    with listening("127.0.0.1", 0) as listener:
        config = uvicorn.Config(create_app(database, access, only), log_config=None, ws="none")
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                client.url = url
                yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture(scope="session")
def client(database):
    with running(database, Access()) as client:
        yield client


@pytest.fixture
def serve(database):
    """Starts a service with other rules."""
    with ExitStack() as stack:
        yield lambda database=database, only=None, **rules: stack.enter_context(
            running(database, Access(**rules), only)
        )


@pytest.fixture
def finish(client):
    """Waits for the job that a request started."""

    def outcome(started):
        assert started.status_code == 202, started.text
        address = started.url.path.rsplit("/", 1)[0] + "/job"
        while (job := client.get(address).json())["state"] == "running":
            time.sleep(0.05)
        return job

    return outcome
