"""Drive a single-worker HTTP server at several loads, and log every request.

The script starts its own server on loopback, at a port that the system picks, and talks to
nothing else. The method and the columns of the logs are described in server.md.
"""

from __future__ import annotations

import argparse
import csv
import lzma
import multiprocessing
import random
import select
import socket
import statistics
import sysconfig
import time
import zlib
from collections import deque
from collections.abc import Callable
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from multiprocessing.connection import Connection
from pathlib import Path

LOOPBACK = "127.0.0.1"
SLOW_SHARE = 0.1  # of requests, which ask for LZMA and not zlib
MOST_WAITING = 900  # under the usual limit of 1,024 open files
MOST_SECONDS = 180.0  # of one run
PATIENCE = 30.0  # seconds without an answer, after which the script gives up

Times = tuple[float, float, float]  # start, end and processor time of one request

# Gaps of mean 1. Their squared coefficients of variation are 1, 0 and 4.125.
GAPS: dict[str, Callable[[random.Random], float]] = {
    "poisson": lambda rng: rng.expovariate(1.0),
    "paced": lambda rng: 1.0,
    "bursty": lambda rng: rng.expovariate(1 / 6 if rng.random() < 1 / 17 else 16 / 11),
}
RUNS = [
    ("poisson", 0.2),
    ("poisson", 0.5),
    ("poisson", 0.7),
    ("poisson", 0.8),
    ("poisson", 0.9),
    ("paced", 0.8),
    ("bursty", 0.7),
]


def catalogue() -> list[Callable[[], bytes]]:
    """List the jobs: even ones put one module through zlib, odd ones three through LZMA."""
    modules = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    texts = [m.read_bytes() for m in modules if 8_000 <= m.stat().st_size <= 80_000]
    jobs: list[Callable[[], bytes]] = []
    for i, text in enumerate(texts):
        jobs.append(partial(zlib.compress, text, level=9))
        jobs.append(partial(lzma.compress, texts[i - 2] + texts[i - 1] + text, preset=6))
    return jobs


def serve(pipe: Connection, count: int) -> None:
    """Answer `count` requests one at a time, then send their times down the pipe."""
    jobs = catalogue()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = str(len(jobs[int(self.path[1:])]())).encode()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Keep the access log off the terminal."""

    class Server(HTTPServer):
        request_queue_size = MOST_WAITING  # the listening socket's backlog is the queue

    log: list[Times] = []
    with Server((LOOPBACK, 0), Handler) as server:
        pipe.send(server.server_port)
        while len(log) < count and select.select([server], [], [], PATIENCE)[0]:
            start, cpu = time.perf_counter(), time.process_time()
            server.handle_request()
            log.append((start, time.perf_counter(), time.process_time() - cpu))
    pipe.send(log)


def collect(waiting: deque[socket.socket], patience: float) -> None:
    """Read and close the connections at the head of the line that have been answered."""
    while waiting and select.select([waiting[0]], [], [], patience)[0]:
        if not waiting[0].recv(4096):
            waiting.popleft().close()


def drive(port: int, schedule: list[tuple[float, int]]) -> list[float]:
    """Send each job when it is due, whether or not earlier ones have been answered."""
    arrivals = []
    waiting: deque[socket.socket] = deque()
    origin = time.perf_counter()
    for due, job in schedule:
        time.sleep(max(0.0, origin + due - time.perf_counter()))
        arrivals.append(time.perf_counter())
        connection = socket.create_connection((LOOPBACK, port), timeout=PATIENCE)
        connection.sendall(f"GET /{job} HTTP/1.0\r\n\r\n".encode())
        waiting.append(connection)
        collect(waiting, 0.0)
        if len(waiting) >= MOST_WAITING:
            raise SystemExit(f"{MOST_WAITING} requests are waiting: the server is overloaded")
    collect(waiting, PATIENCE)
    return arrivals


def run(
    pattern: str, mean_gap: float, requests: int, rng: random.Random
) -> list[tuple[float, float, float, float, int]]:
    """Measure one run on a fresh server: arrival, start, end, cpu and job of each request."""
    modules = len(catalogue()) // 2
    schedule: list[tuple[float, int]] = []
    due = 0.0
    while len(schedule) < requests and due < MOST_SECONDS:
        schedule.append((due, 2 * rng.randrange(modules) + (rng.random() < SLOW_SHARE)))
        due += mean_gap * GAPS[pattern](rng)

    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve, args=(theirs, len(schedule)), daemon=True)
    server.start()
    theirs.close()
    arrivals = drive(ours.recv(), schedule)
    log: list[Times] = ours.recv()
    server.join()
    zero = arrivals[0]
    return [
        (arrival - zero, start - zero, end - zero, cpu, job)
        for arrival, (start, end, cpu), (_, job) in zip(arrivals, log, schedule, strict=True)
    ]


def main() -> None:
    """Measure every run, and write one log each."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new or empty folder for the logs")
    parser.add_argument("--requests", type=int, default=8000, help="in each run (default 8000)")
    args = parser.parse_args()
    if args.requests < 2:
        parser.error(f"--requests must be at least 2, not {args.requests}")
    if args.folder.exists() and (args.folder.is_file() or any(args.folder.iterdir())):
        parser.error(f"{args.folder} is in use: name a new or empty folder")
    args.folder.mkdir(parents=True, exist_ok=True)

    rng = random.Random(1)
    # A short pilot sets the pace of the first run. The first run sets the pace of the rest.
    pilot = run("paced", 0.02, min(args.requests, 400), rng)
    service = statistics.fmean(end - start for _, start, end, _, _ in pilot)
    for pattern, load in RUNS:
        rows = run(pattern, service / load, args.requests, rng)
        measured = statistics.fmean(end - start for _, start, end, _, _ in rows)
        if (pattern, load) == RUNS[0]:
            service = measured
        log = args.folder / f"server_{pattern}_{round(100 * load)}.csv"
        with log.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["arrival", "start", "end", "cpu", "job"])
            writer.writerows([*(f"{t:.5f}" for t in row[:4]), row[4]] for row in rows)
        print(f"{log}: {len(rows)} requests, mean service {1e3 * measured:.2f} ms", flush=True)


if __name__ == "__main__":
    main()
