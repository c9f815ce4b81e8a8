"""Prometheus metrics, read from the database at each scrape.

So they cover every replica and outlast a restart, and no worker needs a port.
"""

import shutil
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import accumulate
from typing import TypeVar

from prometheus_client import CollectorRegistry, Metric
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from common import clamd
from common.errors import Outage
from common.logs import failure
from common.store.router.totals import TRANSIT_BOUNDS
from common.version import VERSION
from services.operations import expiry, presence, status
from services.operations.status import Pile, Status
from services.privacy import retention
from services.register import numbering
from workers.runtime.chain import Chain
from workers.wiring import workers_at

T = TypeVar("T")
_SCRAPE_SECONDS = 7  # Prometheus gives up after 10
_STEP = ["router", "step"]


def registry(chain: Chain) -> CollectorRegistry:
    found = CollectorRegistry()
    found.register(_Collector(chain))
    return found


class _Collector(Collector):
    def __init__(self, chain: Chain) -> None:
        self._chain = chain

    def collect(self) -> Iterator[Metric]:
        """Asks the servers side by side, and counts one that is silent as down."""
        chain, deadline = self._chain, time.monotonic() + _SCRAPE_SECONDS
        pool, scanner_url = ThreadPoolExecutor(4), chain.settings.clamd_url
        surveying = pool.submit(status.survey_if_possible, chain)

        def survey() -> status.Survey:
            return _by(deadline - 1, surveying, ({}, "It does not answer."))

        def read() -> list[Metric]:
            chain.database.check()
            return list(_from_database(chain, status.read(chain, survey())))

        reading = pool.submit(read)
        probing = pool.submit(lambda: not survey()[1] and bool(status.broker_alarm(chain)))
        pinging = pool.submit(clamd.is_up, scanner_url) if scanner_url else None
        pool.shutdown(wait=False)
        yield from (found := _by(deadline, reading, []))
        yield _gauge("database_up", "Whether the database could be read.", bool(found))
        if not chain.settings.embedded:
            yield from _from_broker(*survey(), has_alarm=_by(deadline, probing, False))
        if pinging:
            yield _gauge("scanner_up", "Whether clamd answered.", _by(deadline, pinging, False))
        yield from _from_files(chain)
        yield InfoMetricFamily("signaalketen_build", "The version.", {"version": VERSION})


def _by(deadline: float, work: Future[T], otherwise: T) -> T:
    try:
        return work.result(max(deadline - time.monotonic(), 0))
    except TimeoutError:
        return otherwise
    except Exception as problem:  # the server would print its text
        failure(problem)
        return otherwise


def _from_broker(queues: status.Queues, problem: str | None, has_alarm: bool) -> Iterator[Metric]:
    yield _gauge("broker_up", "Whether the broker answered.", not problem)
    if not problem:
        yield _gauge("broker_alarm", "Whether it is short of memory or disk.", has_alarm)
        depths = {code: each.depth for code, each in status.incoming(queues).items()}
        yield _gauges("incoming_messages", "Waiting on in.<org>.", "organisation", depths)


def _from_files(chain: Chain) -> Iterator[Metric]:
    free = shutil.disk_usage(chain.settings.data).free
    yield _gauge("disk_free_bytes", "Room in the data folder.", free)
    ends = expiry.of_certificates(chain.settings)
    left = {name: (end - chain.clock()).total_seconds() for name, end in ends.items()}
    yield _gauges("certificate_expiry_seconds", "Until it expires.", "setting", left)


def _from_database(chain: Chain, now: Status) -> Iterator[Metric]:
    with chain.transaction(read_only=True) as store:
        totals, last_backup = store.totals.read(), store.audit.last_backup()
    yield _messages(totals.messages, workers := [*workers_at(chain.settings.here)])
    yield HistogramMetricFamily(
        "signaalketen_transit_seconds",
        "From a submission's arrival until a delivery is in its queue or mailbox.",
        buckets=[
            *zip(map(floatToGoString, TRANSIT_BOUNDS), accumulate(totals.transits), strict=True)
        ],
        sum_value=totals.transit_seconds,
    )
    yield from _piles("unfinished", _STEP, now.unfinished)
    yield from _piles("parked", _STEP, now.parked)
    yield from _piles("uncollected", ["organisation"], now.uncollected)
    if chain.settings.here.has_register:
        yield _gauge("held_signals", "Signals that wait for NZa.", now.held.count)
        yield _gauge("oldest_held_seconds", "How long the oldest has waited.", now.held.seconds)
        yield _gauge("numbering_stopped", "Whether numbers would repeat.", _is_stopped(chain))
    if (is_up := presence.gateway_is_up(chain)) is not None:
        yield _gauge("gateway_up", "Whether a gateway runs.", is_up)
    if now.link:
        yield _gauge("link_up", "Whether ZN reaches NZa.", now.link.is_up)
    if now.link and now.link.silence is not None:
        yield _gauge("link_silence_seconds", "Since the two sites last spoke.", now.link.silence)
    if chain.settings.smtp_url:
        yield _gauge("unsent_mail", "Notifications in the outbox.", now.mail.count)
        yield _gauge("oldest_unsent_mail_seconds", "Since the oldest was due.", now.mail.seconds)
    yield _gauge("overdue_erasures", "What is kept past its time.", retention.overdue(chain))
    yield _gauge("backup_made", "Whether there has ever been a backup.", bool(last_backup))
    if last_backup:
        age = (store.now - last_backup).total_seconds()
        yield _gauge("backup_age_seconds", "Since the last backup.", age)
    latest_first = sorted(expiry.of_tokens(chain).items(), key=lambda each: each[1], reverse=True)
    left = {token.organisation: (end - store.now).total_seconds() for token, end in latest_first}
    yield _gauges("token_expiry_seconds", "Until its first token expires.", "organisation", left)
    if not chain.settings.embedded:  # here, because a worker without a database reads no queue
        consumers = GaugeMetricFamily("signaalketen_consumers", "Workers of a step.", labels=_STEP)
        for queue in () if now.broker_problem else workers:
            found = now.queues.get(queue)
            consumers.add_metric(queue.split("."), found.consumers if found else 0)
        yield consumers


def _is_stopped(chain: Chain) -> bool:
    try:
        return numbering.loss(chain) is not None
    except Outage:  # a mark that cannot be read stops it too
        return True


def _messages(counted: Mapping[tuple[str, str], float], workers: list[str]) -> Metric:
    """Builds the counter of messages. Its outcomes are named as the log's events."""
    counts = {**{(queue, "handled"): 0.0 for queue in workers}, **counted}
    family = CounterMetricFamily(
        "signaalketen_messages", "Messages by step and outcome.", labels=[*_STEP, "outcome"]
    )
    for (queue, outcome), count in sorted(counts.items()):
        family.add_metric([*queue.split("."), outcome], count)
    return family


def _piles(what: str, labels: list[str], piles: Mapping[str, Pile]) -> Iterator[Metric]:
    counts = GaugeMetricFamily(f"signaalketen_{what}_messages", f"Now {what}.", labels=labels)
    ages = GaugeMetricFamily(f"signaalketen_oldest_{what}_seconds", "Its age.", labels=labels)
    for key, pile in piles.items():
        counts.add_metric(key.split("."), pile.count)
        ages.add_metric(key.split("."), pile.seconds)
    yield from (counts, ages)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"signaalketen_{name}", meaning, float(value))


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"signaalketen_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
