"""How the local Neo4j is set up and launched: its settings, its first password and its command line."""

from __future__ import annotations

import hashlib
import os
import secrets
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ..files import replacing
from . import jars

MAIN_CLASS = "org.neo4j.server.CommunityEntryPoint"
_JAVA_OPTIONS = [
    "-XX:+UseParallelGC",
    "-XX:+ExitOnOutOfMemoryError",
    # Ten times the defaults: optimising code that runs only at the start takes a third of the start's work.
    "-XX:Tier4InvocationThreshold=50000",
    "-XX:Tier4MinInvocationThreshold=6000",
    "-XX:Tier4CompileThreshold=150000",
    "-XX:Tier4BackEdgeThreshold=400000",
    # The jars were checked against their SHA-256, and checking their bytecode too takes a sixth of the start.
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/java.io=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "-Dio.netty.tryReflectionSetAccessible=true",
    "-Dlog4j2.disable.jmx=true",
    "-Dfile.encoding=UTF-8",
]
_CONFIGURATION = """\
# Written anew at every start.
server.default_listen_address=127.0.0.1
server.bolt.enabled=true
server.bolt.listen_address=127.0.0.1:{port}
internal.dbms.bolt.netty_server_shutdown_quiet_period=0
server.http.enabled=false
server.https.enabled=false
dbms.usage_report.enabled=false
client.allow_telemetry=false
server.directories.import=import
dbms.security.allow_csv_import_from_file_urls=false
internal.dbms.cypher_ip_blocklist=0.0.0.0/0,::/0
server.memory.pagecache.size=384m
db.tx_log.preallocate=false
db.tx_log.rotation.retention_policy=keep_none
db.checkpoint.interval.time=20s
db.transaction.monitor.check.interval=250ms
"""


def launch(java: Path, folder: Path, port: int, log: Path) -> None:
    """Start a process that outlives this one, and do not wait for it."""
    for name in ("logs", "import", "run"):
        (folder / name).mkdir(exist_ok=True)
    _write(folder / "conf" / "neo4j.conf", _CONFIGURATION.format(port=port))
    command = [
        *(str(java), *_heap_options(), *_JAVA_OPTIONS, "-cp", str(jars.jar_folder() / "*")),
        *(MAIN_CLASS, f"--home-dir={folder}", f"--config-dir={folder / 'conf'}", "--console-mode"),
    ]
    locale = {"LC_ALL": "C.UTF-8"} if sys.platform == "linux" else {}  # lets Java open accented paths
    with log.open("wb") as output:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **locale},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
        )
    with suppress(subprocess.TimeoutExpired):
        child.wait(0.2)
    child.returncode = 0  # no ResourceWarning


def set_first_password(folder: Path, password_file: Path) -> None:
    """Do what `neo4j-admin dbms set-initial-password` does, so that the default login never works."""
    password, salt = secrets.token_urlsafe(24), secrets.token_bytes(32)
    digest = salt + password.encode()
    for _ in range(1024):
        digest = hashlib.sha256(digest).digest()
    _write(password_file, password + "\n")
    _write(folder / "data" / "dbms" / "auth.ini", f"neo4j:SHA-256,{digest.hex()},{salt.hex()},1024:\n")


def choose_port(preferred: int, port_file: Path) -> int:
    """The preferred port if it is free, else any that is. It is noted in the file."""
    try:
        with socket.create_server(("127.0.0.1", preferred)) as probe:
            port = probe.getsockname()[1]
    except (OSError, OverflowError):
        if not preferred:
            raise
        return choose_port(0, port_file)
    _write(port_file, f"{port}\n")
    return port


def _write(path: Path, text: str) -> None:
    with replacing(path, internal=True) as draft:
        draft.write_text(text, "ascii")


def _heap_options() -> list[str]:
    """Half of the machine, up to 8 GB. Java takes more than a quarter of that only as it needs it."""
    if heap := os.environ.get("POLYGEN_HEAP"):
        return [f"-Xmx{heap}"]
    megabytes = min(psutil.virtual_memory().total // 2**21, 8192)
    return [f"-Xmx{megabytes}m", f"-Xms{megabytes // 4}m"]
