"""From NZa to ZN. ZN confirms an item only when it is stored for good, and drops a repeat."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from threading import Thread

from common.domain.states import Leg
from common.errors import Refused
from common.link.client import Rejected
from common.link.protocol import (
    LARGE_BYTES,
    ErasureNotice,
    Item,
    Items,
    Poll,
    ReportNotice,
    without_limits,
)
from common.logs import log
from common.scratch import Scratch
from common.standard import reading
from common.standard.message import Message
from workers.runtime import delivery_effects, events
from workers.runtime.chain import Chain
from workers.runtime.link import taking
from workers.runtime.link.transfers import Transfers
from workers.runtime.scanning import scanned
from workers.wiring import LINK

Erase = Callable[[Chain, ErasureNotice], None]  # raises `Refused` while it has to wait


class Collector:
    def __init__(self, chain: Chain, erase: Erase) -> None:
        self._chain, self._erase = chain, erase
        self._transfers, self._erasures = Transfers(), Transfers()

    def poll(self, wait: float) -> None:
        """Asks NZa what waits for ZN, for at most so many seconds, and starts to fetch that."""
        self._transfers.changed.clear()
        busy = self._transfers.busy() + self._erasures.busy()
        poll = Poll(skipped=busy, wait=min(wait, 0.5) if busy else wait)
        items = self._chain.link.ask(Items, "POST", "/mailbox", json=poll.model_dump()).items
        if not all([*map(self._start, items)]):
            self._transfers.changed.wait(0.25)

    def _start(self, item: Item) -> bool:
        if item.kind == ErasureNotice.kind:  # as a large one, it is not tried again so often
            erase = partial(self._take_erasure, item, self._transfers.threads())
            return self._erasures.start(item.id, None, True, erase)
        take = partial(self._take, item)
        return self._transfers.start(item.id, item.submission_id, item.size > LARGE_BYTES, take)

    def _take(self, item: Item) -> None:
        with self._chain.transaction(read_only=True) as store:
            is_repeat = store.link.has_received(item.id)
        try:
            if not is_repeat:
                self._take_message(item) if item.leg.is_xml else self._take_report(item)
            self._chain.link.call("DELETE", f"/mailbox/{item.id}")
        except Rejected as problem:
            if problem.status != 404:  # otherwise a replica took it, or an operator gave it up
                raise
        except Refused:
            self._chain.link.call("POST", f"/mailbox/{item.id}/failures")
            raise

    def _take_message(self, item: Item) -> None:
        started = time.perf_counter()
        with Scratch(self._chain.settings.data) as staging:
            message = self._read(item, staging)
            with self._chain.transaction() as store:
                if not store.link.receive(item.id):
                    return
                store.content.offer(staging.files)
                entry = taking.take_message(item, message, store)
                delivery_effects.note(
                    [entry] if delivery_effects.is_immediate(entry) else [], store
                )
        fields = events.about(entry, message.signals, time.perf_counter() - started)
        log.info("taken-over", **LINK.labels, **fields)

    def _read(self, item: Item, staging: Scratch) -> Message:
        """Downloads and checks a message. Raises `Refused` if ZN may not deliver it."""
        settings, receipt = self._chain.settings, bytearray()

        profile = replace(without_limits(settings.profile), is_at_the_door=False)

        def keeping(chunks: Iterator[bytes]) -> Iterator[bytes]:
            for chunk in chunks:
                receipt.extend(chunk if item.leg is Leg.RECEIPT else b"")
                yield chunk

        with self._chain.link.stream("GET", f"/mailbox/{item.id}") as answer:
            chunks = keeping(answer.iter_bytes(reading.CHUNK_BYTES))
            read = reading.read(chunks, profile, staging)
        read = scanned(read, settings, staging.files)
        if (message := read.message) is None or len(message.signals) != len(item.positions):
            codes = " ".join(sorted({each.code for each in read.findings}))
            raise Refused(f"It is not valid here: {codes}.")
        if not settings.here.serves(receiver := message.envelope.receiver):
            raise Refused(f"By ZN's settings, {receiver} does not belong to ZN.")
        return Message.from_bytes(bytes(receipt)) if receipt else message  # not a byte changes

    def _take_report(self, item: Item) -> None:
        notice = self._chain.link.ask(ReportNotice, "GET", f"/mailbox/{item.id}")
        with self._chain.transaction() as store:
            if notice.hand_over:  # an entry's lock comes before the store's
                store.link.find(notice.hand_over, lock=True)
            if not store.link.receive(item.id):
                return
            taking.take_report(notice, store)
        ids = {"submission_id": item.submission_id, "message_id": item.id}
        log.info("answered", **LINK.labels, **ids, state=notice.report["state"])

    def _take_erasure(self, item: Item, earlier: list[Thread]) -> None:
        for transfer in earlier:  # one of them may be bringing this signal
            transfer.join()
        try:
            self._erase(
                self._chain, self._chain.link.ask(ErasureNotice, "GET", f"/mailbox/{item.id}")
            )
            self._chain.link.call("DELETE", f"/mailbox/{item.id}")
        except Rejected as problem:
            if problem.status != 404:  # otherwise a later notice has taken its place
                raise
