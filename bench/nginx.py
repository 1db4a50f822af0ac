"""The nginx module beside nginx's own methods: evenness, and requests a second under wrk.

It needs nginx, wrk and `make nginx-module`. All traffic stays on loopback, and it ends in about three minutes.
Usage: nginx.py [ROUNDS]
"""

import csv
import re
import resource
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

MODULE = Path(__file__).resolve().parents[1] / "target/nginx/ngx_http_upstream_dxhash_module.so"
# Fixed addresses, since they are the nodes' names and so decide the loads.
HOST = "127.0.14.1"
BACKENDS = range(18100, 18120)
PEER = "nginx hash consistent"
MANY_BACKENDS = range(18200, 18700)
BOUNDED_METHODS = {18003: "dxhash $request_uri bounded", 18004: "least_conn"}
METHODS = {18001: "dxhash $request_uri", 18002: "hash $request_uri consistent"}
URLS_A_ROUND = 10_000
# A case's URLs and connections. A hot key passes about one busy server for each connection.
BOUNDED_CASES = {
    "10,000 keys": (10_000, 32),
    "one hot key": (1, 32),
    "one hot key, 256 connections": (1, 256),
}
WRK_SCRIPT = """
local requests, at = {}, 0
function init(words) for i = 1, tonumber(words[1]) do requests[i] = wrk.format(nil, "/item/" .. i) end end
function request() at = at % #requests + 1; return requests[at] end
"""


@contextmanager
def nginx(folder: Path, http: str, port: int) -> Iterator[None]:
    socket.create_server((HOST, port)).close()  # fails if another program has the port
    folder.mkdir()
    temporary = "".join(f"{kind}_temp_path temp;" for kind in ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"])
    (folder / "nginx.conf").write_text(
        f'load_module "{MODULE}"; daemon off; master_process off; pid pid;'
        "events { worker_connections 4000; }"
        f"http {{ access_log off; keepalive_requests 100000000; {temporary} {http} }}"
    )
    process = subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf"])
    try:
        for _ in range(1000):
            if process.poll() is not None or (folder / "pid").exists():
                break
            time.sleep(0.01)
        yield
    finally:
        process.terminate()
        process.wait()


def backends(ports: range) -> str:
    listens = "".join(f"listen {HOST}:{port};" for port in ports)
    return f"server {{ {listens} return 200 $server_port; }}"


def proxy(port: int, method: str, ports: range) -> str:
    servers = "".join(f"server {HOST}:{backend};" for backend in ports)
    keepalive = f"keepalive {max(256, 2 * len(ports))}; keepalive_requests 100000000;"
    return f"""
    upstream u{port} {{ zone u{port} 1m; {method}; {servers} {keepalive} }}
    server {{
        listen {HOST}:{port};
        location / {{ proxy_pass http://u{port}; proxy_http_version 1.1; proxy_set_header Connection ""; }}
    }}"""


def mean_over_busiest(port: int, urls: int) -> float:
    loads: Counter[bytes] = Counter()
    with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
        for i in range(urls):
            connection.request("GET", f"/item/{i}")
            loads[connection.getresponse().read()] += 1
    if set(loads) != {b"%d" % backend for backend in BACKENDS}:
        sys.exit(f"unexpected answers: {loads}")
    return urls / len(BACKENDS) / max(loads.values())


def requests_a_second(port: int, script: Path, urls: int, connections: int) -> float:
    options = ["--threads=1", f"--connections={connections}", "--duration=2s", f"--script={script}"]
    command = ["wrk", *options, f"http://{HOST}:{port}", "--", str(urls)]
    report = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    rate = re.search(r"Requests/sec:\s*(\S+)", report)
    if not rate or "Non-2xx" in report or "Socket errors" in report:
        sys.exit(report)
    return float(rate[1])


def median_rates(methods: dict[int, str], script: Path, rounds: int, urls: int, connections: int) -> list[str]:
    """In thousands. The two take turns in one process, and swap who goes first."""
    rates: dict[int, list[float]] = {port: [] for port in methods}
    for turn in range(rounds):
        for port in sorted(methods, reverse=turn % 2 == 1):
            rates[port].append(requests_a_second(port, script, urls, connections) / 1000)
    return [f"{statistics.median(each):.2f}" for each in rates.values()]


@contextmanager
def proxies(methods: dict[int, str], ports: range) -> Iterator[Path]:
    """Gives the script for wrk."""
    with (
        tempfile.TemporaryDirectory() as folder,
        nginx(Path(folder, "backends"), backends(ports), ports[0]),
        nginx(Path(folder, "proxy"), "".join(proxy(*method, ports) for method in methods.items()), min(methods)),
    ):
        script = Path(folder, "urls.lua")
        script.write_text(WRK_SCRIPT)
        yield script


def main(rounds: int) -> None:
    # nginx inherits the limit on open files, and 500 backends need more than the usual 1,024.
    resource.setrlimit(resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    rows = csv.writer(sys.stdout, lineterminator="\n")
    with proxies(METHODS, BACKENDS) as script:
        urls = rounds * URLS_A_ROUND
        ours, theirs = (f"{mean_over_busiest(port, urls):.3f}" for port in METHODS)
        rows.writerow(["nginx", f"mean load over the busiest, 20 backends, {urls:,} URLs", ours, PEER, theirs, 1])
        ours, theirs = median_rates(METHODS, script, rounds, 10_000, 32)
        rows.writerow(["nginx", "thousands of requests a second, 20 backends", ours, PEER, theirs, 0.97])
    with proxies(BOUNDED_METHODS, MANY_BACKENDS) as script:
        for name, load in BOUNDED_CASES.items():
            ours, theirs = median_rates(BOUNDED_METHODS, script, rounds, *load)
            case = f"thousands of requests a second, 500 backends, {name}"
            rows.writerow(["nginx bounded", case, ours, "nginx least_conn", theirs, 0.8])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
