"""Our chain beside empty frameworks, on the same servers. Linux only.

python -m benchmarks.speed [PART ...]
"""

import io
import operator
import re
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import xmlschema

from benchmarks import filling
from benchmarks.contenders import Ours, OursApart, Peer
from benchmarks.measuring import cpu_seconds, megabytes, spread
from common.standard import reading
from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from services.operations.doctor import examine
from services.operations.metrics import registry
from tests.support import servers as own_servers
from tests.support.chains import OnBroker
from tests.support.large import EVERYONE
from tests.support.messages import NIEUW, fs801, signal
from tests.support.waiting import until

PEERS, LIMIT = ("faststream", "dramatiq", "celery", "pika"), "batched"
ROUNDS, ROUND_SECONDS, WARM_UP = 5, 8, 500
REGISTER, BACKLOG, BURST = 100_000, 50_000, 500


def say(measure, result):
    print(f"{measure:52} {result}", flush=True)


def take_turns(contenders):
    """In rounds, so that a slow minute of the machine hits all of them."""
    rates = {name: [] for name in contenders}
    for each in contenders.values():
        each.rate(WARM_UP // 10)
    counts = {name: int(each.rate(WARM_UP) * ROUND_SECONDS) for name, each in contenders.items()}
    for _ in range(ROUNDS):
        for name, each in contenders.items():
            rates[name].append(each.rate(counts[name]))
    return rates


def compare(everyone):
    """Prints the rate and the idle time of each, and returns their medians."""
    rates, spans = take_turns(everyone), {name: [] for name in everyone}
    for _ in range(3):
        for name, each in everyone.items():
            spans[name] += each.idle_ms(10)
    for name in everyone:
        say(f"{name}: a second; ms when idle", f"{spread(rates[name])}; {spread(spans[name], 1)}")
    return ({n: statistics.median(v) for n, v in each.items()} for each in (rates, spans))


def pika(servers, folder, cleanup):
    """Only the comparisons of `peers` that have a target, in half the time."""
    everyone = {"ours": cleanup(Ours(servers, folder / "ours")).start()}
    rate, _ = compare(everyone | {"pika": cleanup(Peer("pika", servers, folder))})
    say("Rate against plain pika (at least 1; goal 2)", f"{rate['ours'] / rate['pika']:.2f}")


def statements(servers, folder, cleanup):
    """What PostgreSQL logs for a signal, with BEGIN and COMMIT, less the idle workers'."""

    def logged(work):
        before, started = servers.postgres.log.stat().st_size, time.perf_counter()
        work()
        lines = servers.postgres.log.read_bytes()[before:]
        found = re.findall(rb"LOG:  (?:statement|execute \S+): ", lines)
        return len(found), time.perf_counter() - started

    with closing(Ours(servers, folder / "ours")) as each:
        each.stack.sql(f"ALTER DATABASE {each.stack.database} SET log_statement = 'all'")
        each.start().idle_ms(5)
        idle = operator.truediv(*logged(lambda: time.sleep(10)))
        counts = []
        for times, work in ((30, each.idle_ms), (1000, each.rate)):
            count, seconds = logged(partial(work, times))
            counts.append(f"{(count - idle * seconds) / times:.1f}")
        say("Statements for a signal alone; in a burst", "; ".join(counts))


def peers(servers, folder, cleanup):
    everyone = {"ours": cleanup(Ours(servers, folder / "ours")).start()}
    everyone |= {name: cleanup(Peer(name, servers, folder)) for name in (*PEERS, LIMIT)}
    rate, _ = compare(everyone)
    say("Rate against plain pika (at least 1; goal 2)", f"{rate['ours'] / rate['pika']:.2f}")
    say("Share of the limit", f"{rate['ours'] / rate[LIMIT]:.0%}")


def apart(servers, folder, cleanup):
    """Two installations against one. The link is plain HTTP on loopback."""
    one, two = cleanup(Ours(servers, folder / "one")).start(), "two installations"
    rate, span = compare({"one": one, two: cleanup(OursApart(servers, folder / "two"))})
    say("Rate of two installations against one (at least 0.5)", f"{rate[two] / rate['one']:.2f}")
    say("Idle time of two installations against one", f"{span[two] / span['one']:.2f}")


def ways(servers, folder, cleanup):
    """HTTP against the queue, and changes to one signal against changes to many."""
    each = cleanup(Ours(servers, folder / "ours")).start()
    changes = {count: each.changes_to(count) for count in (BURST, 1)}
    each.idle_ms_by_http(5)
    http, queue, rates = [], [], {count: [] for count in changes}
    for _ in range(3):
        http += each.idle_ms_by_http(10)
        queue += each.idle_ms(10)
        for count, change in changes.items():
            rates[count].append(each.rate(BURST, change))
    many, one = (statistics.median(values) for values in rates.values())
    say("ms to a receipt by HTTP; by queue", f"{spread(http)}; {spread(queue)}")
    ratio = statistics.median(http) / statistics.median(queue)
    say("the one against the other (at most 1.5)", f"{ratio:.2f}")
    say("changes a second to many signals; to one", f"{many:,.0f}; {one:,.0f}")


def history(servers, folder, cleanup):
    """Three messages of 2,000 changes to one signal, for 17 receivers."""
    ours = cleanup(Ours(servers, folder / "ours")).start()
    to, partner, seconds = [c for c in EVERYONE if c not in ("001", "008")], ours.partner, []
    partner.publish("008", fs801(signal(to=to)))
    partner.wait_for(partner.reports, "008")
    for nth in range(3):
        changes = (signal("K1", to, "Wijziging", 1, summary=f"{nth} {i}") for i in range(2000))
        message, started = fs801(*changes), time.perf_counter()
        partner.publish("008", message)
        ((_, report),) = partner.wait_for(partner.reports, "008")
        seconds.append(f"{time.perf_counter() - started:.1f}")
        assert report["state"] == "accepted"
        ours.stack.rest()
    say("Seconds from the publish to the report of each", ", ".join(seconds))
    for each in ours.processes:
        say(f"{each.name}: MB at most (under 200)", f"{megabytes(each.popen.pid, 'VmHWM'):.0f}")


def workers(servers, folder, cleanup):
    ours = cleanup(Ours(servers, folder / "ours")).start()
    pids = {each.name: each.popen.pid for each in ours.processes}
    everything = pids | {"RabbitMQ": servers.rabbit.pid, "PostgreSQL": servers.postgres.pid}

    def cpu_during(work):
        before = {name: cpu_seconds(pid) for name, pid in everything.items()}
        work()
        return {name: cpu_seconds(pid) - before[name] for name, pid in everything.items()}

    ours.rate(WARM_UP)
    busy = cpu_during(lambda: say("Signals a second", f"{ours.rate(5000):,.0f}"))
    idle = cpu_during(lambda: time.sleep(15))
    for name in everything:
        memory = f"; {megabytes(pids[name], 'VmHWM'):.0f} MB at most" if name in pids else ""
        say(name, f"{busy[name] / 5:.2f} ms of CPU a signal; {idle[name] / 15:.1%} idle{memory}")


def register(servers, folder, cleanup):
    empty, full = (cleanup(Ours(servers, folder / name)).start() for name in ("empty", "full"))
    full.rate(1000)
    full.stack.rest()
    with closing(OnBroker(full.stack)) as filled:
        filling.multiply(filled.chain, REGISTER // 1000)
    empty.rate(1000)
    for command in ("metrics", "doctor"):
        say(
            f"{command}: ms with 1,000 signals; with {REGISTER:,}", monitoring(command, empty, full)
        )
    rates = take_turns({"empty": empty, "full": full})
    say("Signals a second, from 1,000 in the register", spread(rates["empty"]))
    say(f"Signals a second, from {REGISTER:,} in it", spread(rates["full"]))
    ratio = statistics.median(rates["full"]) / statistics.median(rates["empty"])
    say("The one against the other (at least 0.9)", f"{ratio:.2f}")


def monitoring(command, *contenders):
    """Times a scrape or `doctor` in this process, without the program's start."""
    work = {"metrics": lambda c: list(registry(c).collect()), "doctor": lambda c: list(examine(c))}
    spans = [[] for _ in contenders]
    with ExitStack() as cleanup:
        chains = [cleanup.enter_context(closing(OnBroker(each.stack))).chain for each in contenders]
        for _ in range(ROUNDS * 3):
            for chain, theirs in zip(chains, spans, strict=True):
                started = time.perf_counter()
                work[command](chain)
                theirs.append((time.perf_counter() - started) * 1000)
    return "; ".join(map(spread, spans))


def backlog(servers, folder, cleanup):
    (ours := cleanup(Ours(servers, folder / "ours"))).send(BACKLOG)
    ours.start()
    done, then = ours.partner.depth("out.008"), time.perf_counter()
    for goal in range(BACKLOG // 10, BACKLOG + 1, BACKLOG // 10):
        until(lambda goal=goal: ours.partner.depth("out.008") >= goal, "the backlog", 600, 0.1)
        (before, done), (earlier, then) = (
            (done, ours.partner.depth("out.008")),
            (then, time.perf_counter()),
        )
        largest = max(megabytes(each.popen.pid) for each in ours.processes)
        rate = (done - before) / (then - earlier)
        say(f"Backlog: up to receipt {goal:,}", f"{rate:,.0f} a second; {largest:.0f} MB at most")
    ours.take_away(BACKLOG)


def offline():
    body, profile = NIEUW.encode(), Profile()
    checker = xmlschema.XMLSchema(schema.export(Kind.FS801, profile).decode())
    checks = {
        "validate": lambda: (
            reading.read(reading.chunks_of(io.BytesIO(body), profile), profile).message
        ),
        "xmlschema": lambda: checker.is_valid(io.BytesIO(body)),
    }
    spans = {name: [] for name in checks}
    for _ in range(ROUNDS * 3):
        for name, check in checks.items():
            started = time.perf_counter()
            assert all(check() for _ in range(100))
            spans[name].append((time.perf_counter() - started) * 10_000)
    for name in checks:
        say(f"{name}: microseconds a message", spread(spans[name]))
    ratio = statistics.median(spans["xmlschema"]) / statistics.median(spans["validate"])
    say("Times as fast (at least 5)", f"{ratio:.1f}")
    helps = []
    for _ in range(ROUNDS * 3):
        started = time.perf_counter()
        subprocess.check_output([Path(sys.executable).with_name("signaalketen"), "--help"])
        helps.append(time.perf_counter() - started)
    say("--help: seconds (at most 0.3)", spread(helps, 2))


ON_SERVERS = {
    part.__name__: part
    for part in (peers, pika, statements, apart, ways, history, workers, register, backlog)
}

if __name__ == "__main__":
    wanted = sys.argv[1:] or ["offline", *(name for name in ON_SERVERS if name != "pika")]
    if unknown := set(wanted) - {"offline", *ON_SERVERS}:
        sys.exit(f"{', '.join(unknown)}? The parts are offline, {', '.join(ON_SERVERS)}.")
    if "offline" in wanted:
        offline()
    if parts := [ON_SERVERS[name] for name in wanted if name != "offline"]:
        with own_servers.started(in_docker=False) as servers:
            for part in parts:
                with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
                    part(
                        servers, Path(folder), lambda each, s=stack: s.enter_context(closing(each))
                    )
