"""The Neo4j that polygen runs for a user who names no other. It outlives the command that started it."""

from __future__ import annotations

import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import psutil
from filelock import FileLock

from ..errors import DatabaseUnavailableError
from ..folders import home_folder
from . import jars, launching
from .java import find_java

if TYPE_CHECKING:
    from ..linkage import Progress

_SLOW_START_SECONDS = 30
_STOP_SECONDS = 120
_LEAST_FREE_BYTES = 4 * 2**20
_FAULTS = """SHOW DATABASES YIELD currentStatus, statusMessage
    WHERE currentStatus <> 'online' OR statusMessage <> ''
    RETURN CASE statusMessage WHEN '' THEN 'it is ' + currentStatus ELSE statusMessage END"""
_OVERDUE = """SHOW TRANSACTIONS YIELD status, metaData
    WHERE status STARTS WITH 'Terminated' AND metaData.polygen_query IS NOT NULL RETURN status"""
_NO_SPACE = re.compile("no space left|not enough space|quota exceeded", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    uri: str
    username: str = "neo4j"
    password: str = field(default="", repr=False)
    database: str | None = None

    @property
    def location(self) -> str:
        """The URI without any login that it holds: fit to print."""
        return re.sub(r"(?<=://).*@", "", self.uri)

    @classmethod
    def from_environment(cls) -> Address | None:
        get = os.environ.get
        if not (uri := get("NEO4J_URI", "").strip()):
            return None
        return cls(
            uri, get("NEO4J_USERNAME") or "neo4j", get("NEO4J_PASSWORD", ""), get("NEO4J_DATABASE") or None
        )


class LocalServer:
    def __init__(self, home: str | Path | None = None) -> None:
        self.home = Path(home).expanduser().resolve() if home else home_folder()
        self.folder = self.home / "neo4j"
        self.password_file = self.home / "password"
        self.log = self.folder / "logs" / "console.log"
        self._port_file = self.home / "port"
        self._pid_file = self.folder / "run" / "neo4j.pid"

    def process(self) -> psutil.Process | None:
        """The server's process, known by its command line: a pid file alone may be stale or missing."""
        with suppress(OSError, ValueError, OverflowError, psutil.Error):
            if self._is_ours(noted := psutil.Process(int(self._pid_file.read_text()))):
                return noted
        return next(filter(self._is_ours, psutil.process_iter()), None)

    def address(self) -> Address:
        """Where the running server listens."""
        if self.process() is None or not self._is_ready():
            raise DatabaseUnavailableError(
                "The local Neo4j is not running. Start it with `polygen db start`."
            )
        return Address(f"bolt://127.0.0.1:{self._port()}", "neo4j", self._password(), "neo4j")

    def status(self) -> dict[str, str | int]:
        facts: dict[str, str | int] = {"state": "stopped", "server": "local", "home": str(self.home)}
        if process := self.process():
            facts |= {
                "state": "running" if self._is_ready() else "starting or stopping",
                "uri": f"bolt://127.0.0.1:{self._port()}",
                "username": "neo4j",
                "password_file": str(self.password_file),
                "pid": process.pid,
                "log": str(self.log),
            }
            with suppress(psutil.Error, IndexError):
                facts["java"] = process.cmdline()[0]
            if fault := self.fault():
                facts |= {"state": "failed", "problem": fault}
            elif self._ask(_OVERDUE):
                facts["problem"] = "A query is running past its time limit. `polygen db stop` ends it."
        elif self.ran_out_of_memory():
            facts["problem"] = "It ran out of memory. POLYGEN_HEAP gives it more."
        if "problem" not in facts and self._disk_is_full():
            facts["problem"] = self._full_disk_advice()
        return facts

    def fault(self) -> str:
        """Why the running server refuses all work, as it does after a write has failed. Else empty."""
        if not (causes := self._ask(_FAULTS)):
            return ""
        if self._disk_is_full():
            return self._full_disk_advice()
        cause = "its disk was full" if _NO_SPACE.search(causes[0]) else causes[0].rstrip(".")
        return f"The local Neo4j has failed: {cause}. The next command restarts it."

    def ran_out_of_memory(self) -> bool:
        return "Terminating due to java.lang.OutOfMemoryError" in self._log_text()[-2000:]

    def start(self, progress: Progress = lambda *_: None) -> Address:
        """Install and start the server unless it is running, and wait until it answers."""
        with self._exclusively():
            if not self._comes_up(progress):
                self._bring_up(progress)
            return self.address()

    def recover(self, progress: Progress = lambda *_: None) -> Address:
        """Restart the server if it has a fault. One that was stopped stays stopped."""
        with self._exclusively():
            if self.fault():
                self._require_space()
                self._end(at_once=True)
                self._bring_up(progress)
                if causes := self._ask(_FAULTS):
                    raise DatabaseUnavailableError(
                        f"Neo4j could not recover: {causes[0].rstrip('.')}. Make sure that {self.home} has "
                        f"free space, and try again. Its logs are in {self.log.parent}."
                    )
            return self.address()

    def restart(self, progress: Progress = lambda *_: None) -> Address:
        """End whatever the server is doing. It keeps all that was committed."""
        with self._exclusively():
            self._require_space()
            self._end(at_once=True)
            self._bring_up(progress)
            return self.address()

    def stop(self) -> bool:
        """Stop the server; False if it was not running."""
        if not self.folder.is_dir():
            return False
        with self._exclusively():
            # A clean stop would wait for room for its checkpoint, or for the end of the query.
            return self._end(at_once=self._disk_is_full() or bool(self._ask(_OVERDUE)))

    def _bring_up(self, progress: Progress) -> None:
        self._require_space()
        java = find_java()
        jars.install(jars.locked_jars(), jars.jar_folder(), progress)
        for _ in range(3):
            self._launch(java)
            if self._comes_up(progress):
                return
            if "Address already in use" not in self._log_text():  # else it was taken while Java started
                break
        self._require_space()
        causes = [line for line in self._log_text().splitlines() if line.strip() and line[0] != "\t"]
        raise DatabaseUnavailableError(
            f"Neo4j did not start: {' '.join(causes[-3:])[:600] if causes else 'it gave no reason'}\n"
            f"Its log is {self.log}."
        )

    def _end(self, at_once: bool) -> bool:
        if (process := self.process()) is None:
            return False
        with suppress(psutil.NoSuchProcess):
            process.terminate()
            deadline = time.monotonic() + (0 if at_once else _STOP_SECONDS)
            while process.is_running() and not _has_ended(process):
                if time.monotonic() >= deadline:
                    with suppress(psutil.AccessDenied):  # Windows' answer while a process is ending
                        process.kill()  # committed data is recovered at the next start
                time.sleep(0.1)
        return True

    def _ask(self, statement: str) -> list[str]:
        """A column from the server's own `system` database; empty if it does not answer."""
        import neo4j

        with suppress(DatabaseUnavailableError, neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError):
            address = self.address()
            login = (address.username, address.password)
            with (
                neo4j.GraphDatabase.driver(
                    address.uri, auth=login, connection_acquisition_timeout=10
                ) as bolt,
                bolt.session(database="system") as session,
            ):
                return session.run(statement).value()
        return []

    def _disk_is_full(self) -> bool:
        return self.folder.is_dir() and shutil.disk_usage(self.folder).free < _LEAST_FREE_BYTES

    def _full_disk_advice(self) -> str:
        return (
            f"The disk that holds the database ({self.home}) is full. What was stored is safe. "
            "Free some space there; the next command then recovers it."
        )

    def _require_space(self) -> None:
        if self._disk_is_full():
            raise DatabaseUnavailableError(self._full_disk_advice())

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        try:
            self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.mkdir(mode=0o700, exist_ok=True)
            with FileLock(self.home / "server.lock"):
                yield
        except OSError as error:
            raise DatabaseUnavailableError(
                f"Cannot set up the local Neo4j: {error}. POLYGEN_HOME and POLYGEN_CACHE choose its folders."
            ) from error

    def _is_ours(self, process: psutil.Process) -> bool:
        try:
            return {launching.MAIN_CLASS, f"--home-dir={self.folder}"} <= set(process.cmdline())
        except psutil.Error:
            return False

    def _log_text(self) -> str:
        return self.log.read_text("utf-8", "replace") if self.log.exists() else ""

    def _is_ready(self) -> bool:
        log = self._log_text()
        return not self.log.exists() or (" Started." in log and " Stopping..." not in log)

    def _comes_up(self, progress: Progress) -> bool:
        """Wait for as long as the process lives, since recovery after a crash has no time limit."""
        process, began = self.process(), time.monotonic()
        while process is not None and self._is_ours(process):
            if self._is_ready():
                return True
            if self._disk_is_full():  # it could not even log that it has started
                self._end(at_once=True)
                break
            slow = time.monotonic() - began > _SLOW_START_SECONDS
            progress(
                "Still starting Neo4j (the first start, or one after a crash, takes longer)"
                if slow
                else "Starting Neo4j",
                0,
                0,
            )
            time.sleep(0.1)
        return False

    def _launch(self, java: Path) -> None:
        self._pid_file.unlink(missing_ok=True)
        if not (self.folder / "data" / "databases" / "system").exists():
            launching.set_first_password(self.folder, self.password_file)
        launching.launch(java, self.folder, launching.choose_port(self._port(), self._port_file), self.log)

    def _port(self) -> int:
        try:
            return int(self._port_file.read_text())
        except (OSError, ValueError):
            return 0

    def _password(self) -> str:
        try:
            return self.password_file.read_text().strip()
        except OSError as error:
            raise DatabaseUnavailableError(
                f"Cannot read the local Neo4j's password: {error}. Put that file back, or set POLYGEN_HOME "
                "to a new folder and restore a backup."
            ) from error


def _has_ended(process: psutil.Process) -> bool:
    return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
