"""Neo4j's jars: downloaded once per user, and checked against `neo4j.lock` at every start."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from filelock import FileLock

from ..errors import DatabaseUnavailableError
from ..files import is_full_disk
from ..folders import cache_folder

if TYPE_CHECKING:
    from ..linkage import Progress

NEO4J_VERSION = "5.26.30"
_ATTEMPTS = 3
_PARTIAL = "part"  # short, since jgo adds over 100 characters and Windows allows a path 260


class Jar(NamedTuple):
    group: str
    name: str
    version: str
    classifier: str
    sha256: str

    @property
    def filename(self) -> str:
        return "-".join(filter(None, self[:4])) + ".jar"

    def is_at(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def locked_jars() -> list[Jar]:
    lines = Path(__file__).with_name("neo4j.lock").read_text().splitlines()
    return [Jar(*line.replace(" ", ":").split(":")) for line in lines]


def jar_folder() -> Path:
    return cache_folder() / f"neo4j-{NEO4J_VERSION}"


def install(jars: Sequence[Jar], folder: Path, progress: Progress) -> None:
    """Download the jars that are absent or damaged. One enters `folder` only if its checksum is right."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "download.lock"):
        wanted = [jar for jar in jars if not jar.is_at(folder / jar.filename)]
        if not wanted:
            return
        step = f"Downloading Neo4j {NEO4J_VERSION}"
        progress(step, 0, len(wanted))
        pool = ThreadPoolExecutor(4)
        try:
            for done, download in enumerate(as_completed(pool.submit(_fetch, j, folder) for j in wanted), 1):
                download.result()
                progress(step, done, len(wanted))
        finally:
            pool.shutdown(cancel_futures=True)
            shutil.rmtree(folder / _PARTIAL, ignore_errors=True)


def _fetch(jar: Jar, folder: Path) -> None:
    from jgo.maven import MavenContext

    mirror = os.environ.get("POLYGEN_MAVEN_MIRROR", "").rstrip("/")
    partial = folder / _PARTIAL / jar.sha256[:8]
    for _ in range(_ATTEMPTS):
        shutil.rmtree(partial, ignore_errors=True)  # jgo trusts any file that it finds
        maven = MavenContext(
            repo_cache=partial, remote_repos={"mirror": mirror} if mirror else None, timeout=60
        )
        artifact = maven.project(jar.group, jar.name).at_version(jar.version).artifact(jar.classifier, "jar")
        try:
            path = artifact.resolve()
        except RuntimeError:
            reason = "the repository does not offer it"
        except OSError as error:  # its text may hold the mirror's password
            if is_full_disk(error):
                raise DatabaseUnavailableError(
                    f"Neo4j does not fit in {folder}: the disk is full. Free 200 MB, or set POLYGEN_CACHE to "
                    "a folder on another disk."
                ) from None
            reason = error.strerror or f"the transfer failed ({type(error).__name__})"
        else:
            if jar.is_at(path):
                path.replace(folder / jar.filename)
                return
            reason = "its checksum is wrong"
    raise DatabaseUnavailableError(
        f"Could not download {jar.filename}, a part of Neo4j: {reason}. Check the connection and run the "
        "command again; it goes on where it stopped. Behind a firewall, set POLYGEN_MAVEN_MIRROR to a Maven "
        "mirror, or NEO4J_URI to a server of your own."
    )
