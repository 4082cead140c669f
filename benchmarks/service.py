"""Times `polygen serve` on a simulated collection, then reads it from 20 threads during a rescoring.

python benchmarks/service.py [--plants 50000] [--model robust|paper]
"""

import argparse
import os
import random
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import httpx
import numpy as np
import pandas as pd
from local import command, own_home, polygen

API, PAGES = "/api/collections/service", "/collections/service"
READERS, SAMPLES = 20, 300
PAUSE = 0.5  # seconds between one reader's questions, on average


@contextmanager
def service():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (
        subprocess.Popen(command("serve", "--port", port)) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False) as client,
    ):
        try:
            while server.poll() is None and not answers(client):
                time.sleep(0.2)
            yield client
        finally:
            server.terminate()


def answers(client):
    try:
        return client.get("/health").is_success
    except httpx.TransportError:
        return False


def start_scoring(client, **settings):
    client.post(f"{API}/score", json=settings).raise_for_status()


def wait_for_scoring(client):
    while (job := client.get(f"{API}/job").json())["state"] == "running":
        time.sleep(0.5)
    assert job["state"] == "done", job


def latency(what, request, arguments, target):
    times = []
    for argument in arguments:
        began = time.perf_counter()
        request(argument).raise_for_status()
        times.append(1000 * (time.perf_counter() - began))
    median, high = np.percentile(times, [50, 95])
    print(
        f"{what}: first {times[0]:.0f} ms, median {median:.0f} ms, 95th percentile {high:.0f} ms (≤ {target})"
    )
    return high <= target


def readers_during_rescoring(client, ids, model):
    """An offspring list spans many plants' links, so a half-stored scoring would show in it."""
    questions = [(f"{API}/{what}", plant) for plant in ids for what in ("parents", "offspring")]
    finished = Event()

    def ask(question):
        response = client.get(question[0], params={"id": question[1]})
        return response.text if response.is_success else None

    def read(seed):
        rng, seen = random.Random(seed), []
        while not finished.is_set():
            question, began = rng.choice(questions), time.perf_counter()
            seen.append((question, began, ask(question), time.perf_counter()))
            finished.wait(rng.uniform(0, 2 * PAUSE))
        return seen

    old = {question: ask(question) for question in questions}
    with ThreadPoolExecutor(READERS) as pool:
        began = time.perf_counter()
        readings = pool.map(read, range(READERS))
        try:
            start_scoring(client, model=model, min_gap=3)
            wait_for_scoring(client)
            time.sleep(10 * PAUSE)
        finally:
            finished.set()
        replies = [reply for reading in readings for reply in reading]
    seconds = time.perf_counter() - began
    counts = classify(replies, old, {question: ask(question) for question in questions})
    slowest = max(end - start for _, start, _, end in replies)
    print(f"{READERS} readers during {seconds:.0f} s of rescoring: {dict(counts)}")
    print(f"Their slowest answer: {slowest:.1f} s (≤ 2)")
    return counts["old"] and counts["new"] and not (counts["error"] or counts["mixed"]) and slowest <= 2


def classify(replies, old, new):
    """A reply is mixed if it is neither old nor new, or old though asked after a new one had arrived."""
    first_new = min(
        (end for asked, _, text, end in replies if text == new[asked] != old[asked]), default=np.inf
    )
    counts = Counter(error=0, mixed=0)
    for asked, start, text, _ in replies:
        if text is None:
            counts["error"] += 1
        elif text == new[asked]:
            counts["unchanged" if text == old[asked] else "new"] += 1
        else:
            counts["old" if text == old[asked] and start < first_new else "mixed"] += 1
    return counts


def measure(folder, plants, model):
    polygen("simulate", "--plants", plants, "--out", folder)
    with service() as client, (folder / "population.csv").open("rb") as table:
        client.post(f"{API}/files", files={"files": table}).raise_for_status()
        start_scoring(client, model=model)
        wait_for_scoring(client)
    with service() as client:  # a new process, which holds nothing in memory
        tree = client.get(f"{API}/downloads/tree.csv").text.splitlines()[1:]
        ids = random.Random(0).choices([line.split(",")[0] for line in tree], k=SAMPLES)
        links = random.Random(0).sample([row for line in tree if (row := line.split(","))[2]], 21)
        rejections = [{"child": row[0], "parents": row[1:3], "verdict": "rejected"} for row in links]
        favorites = [row["id"] for row in client.get(f"{API}/favored").json()[:20]]
        profiles = (
            pd.read_csv(folder / "population.csv", dtype=str).filter(regex=r"^M\d").sample(21, random_state=0)
        )
        pasted = [profile.dropna().to_csv(sep=" ", header=False) for _, profile in profiles.iterrows()]
        print(f"{plants:,} plants, {model} model, {os.cpu_count()} cores")
        return all(
            [
                latency("A plant's parents", lambda id: client.get(f"{API}/parents?id={id}"), ids, 50),
                latency("A plant's page", lambda id: client.get(f"{PAGES}/plant?id={id}"), ids, 300),
                latency(
                    "Identifying",
                    lambda text: client.post(f"{API}/identify", data={"text": text}),
                    pasted,
                    1000,
                ),
                latency(
                    "A decision", lambda body: client.post(f"{API}/decisions", json=body), rejections, 1000
                ),
                readers_during_rescoring(client, favorites + ids[:80], model),
            ]
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=50_000)
    parser.add_argument("--model", choices=["robust", "paper"], default="robust")
    options = parser.parse_args()
    with own_home() as folder:
        sys.exit(0 if measure(folder, options.plants, options.model) else 1)


if __name__ == "__main__":
    main()
