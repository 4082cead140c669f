"""Use the installed polygen as a curator would, in a new folder with a space and an accent in its name.

Every command's output goes through a pipe. The database is one of its own, in that folder.
"""

import csv
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

POLYGEN = [sys.executable, "-m", "polygen_graph"]


def polygen(*arguments: str, status: int = 0) -> str:
    began = time.monotonic()
    done = subprocess.run([*POLYGEN, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    text = (done.stdout + done.stderr).decode("utf-8")
    print(f"{time.monotonic() - began:5.0f} s  polygen {ascii(' '.join(arguments))[1:-1]}", flush=True)
    assert done.returncode == status and "Traceback" not in text, ascii(text)
    return text


def commands() -> None:
    polygen("demo")
    assert "ν" in (folder / "polygen-demo" / "report.html").read_text("utf-8")
    assert "ν é" in polygen("query", "RETURN 'ν é' AS text", "-c", "proia2019")
    assert "ν é" in polygen("parents", "ν é", "-c", "proia2019", status=2)
    polygen("simulate", "--out", "made up", "--plants", "200")
    polygen("run", "made up/population.csv", "--out", "résultats", "-c", "rosé", "--model", "robust")
    with (folder / "résultats" / "tree.csv").open(encoding="utf-8-sig") as file:
        link = next(row for row in csv.DictReader(file) if row["parent2"])
    trio = (link["child"], link["parent1"], link["parent2"], "-c", "rosé")
    polygen("explain", *trio)
    polygen("confirm", *trio)
    (folder / "master.xlsx").write_text("the curator's own", "utf-8")
    assert "master.kept-1.xlsx" in polygen("export", "master.xlsx", "-c", "rosé")
    polygen("export", "tree.pdf", "-c", "rosé")
    polygen("db", "backup", "all.json.gz")
    polygen("db", "stop")
    assert link["parent2"] in polygen("decisions", "-c", "rosé")
    polygen("db", "restore", "all.json.gz", "--replace")
    print(polygen("db", "status"))


def service() -> None:
    output = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*POLYGEN, "serve", "--port", "0"], cwd=folder, **output) as serving:
        try:
            addresses = (re.search(rb"http://[\d.]+:\d+", line) for line in serving.stdout)
            with httpx.Client(base_url=next(filter(None, addresses))[0].decode(), timeout=300) as client:
                plants = (folder / "made up" / "population.csv").read_bytes()
                client.post(
                    "/api/collections/new/files", files={"files": ("é.csv", plants)}
                ).raise_for_status()
                for path in ("", "collections/rosé", "brapi/v2/germplasm", "api/backup"):
                    client.get(path, follow_redirects=True).raise_for_status()
                for file in ("report.html", "results.xlsx"):
                    client.get(f"api/collections/rosé/downloads/{file}").raise_for_status()
                assert "javascript" in client.get("static/service.js").headers["content-type"]
        finally:
            serving.terminate()
    print("The service works.")


if __name__ == "__main__":
    folder = Path(tempfile.mkdtemp(prefix="mes données "))
    os.environ |= {"POLYGEN_HOME": str(folder / "home"), "NEO4J_URI": ""}
    try:
        commands()
        service()
    finally:
        polygen("db", "stop")
