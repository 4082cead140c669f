"""Rewrite the list of Neo4j's jars and their checksums: `python .ci/lock_neo4j.py 5.26.30`. Needs Maven."""

import hashlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path

LOCK = Path(__file__).resolve().parents[1] / "polygen_graph" / "graph" / "neo4j.lock"
POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>polygen</groupId><artifactId>lock</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.neo4j</groupId><artifactId>neo4j</artifactId><version>{version}</version>
</dependency></dependencies></project>"""
LISTED = re.compile(r"(\S+?):(\S+?):jar:(?:([^:\s]+):)?([^:\s]+):(?:compile|runtime):(.+?\.jar)")


def main(version: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(POM.format(version=version))
        options = ["-DincludeScope=runtime", "-DoutputAbsoluteArtifactFilename=true", "-DoutputFile=list"]
        subprocess.run(["mvn", "-q", "-B", "dependency:list", *options], cwd=folder, check=True)
        listed = LISTED.findall(Path(folder, "list").read_text())
    lines = [
        f"{group}:{name}:{release}:{classifier} {hashlib.sha256(Path(jar).read_bytes()).hexdigest()}\n"
        for group, name, classifier, release, jar in listed
    ]
    LOCK.write_text("".join(sorted(lines)))


if __name__ == "__main__":
    main(sys.argv[1])
