"""A checker that knows only what went in and what came out.

It writes the submissions, works out from them alone what each partner is owed, and compares.
"""

import base64
import hashlib
import json
import threading
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

from tests.support.messages import Delivery, bijlage, element_of, follow_up, fs801, fs802, signal


@dataclass(eq=False)
class Case:
    owner: str
    kenmerk: str
    holders: set = field(default_factory=set)
    told: set = field(default_factory=set)
    withdrawn: bool = False  # or erased, which refuses a change too
    is_operators: bool = False  # an operator acts on it, so no other traffic is about it


@dataclass
class Sent:
    sender: str
    xml: str
    id: str
    states: list  # what its report must say of each signal; a held one may be registered later
    missed: list = field(default_factory=list)

    @property
    def summary(self):
        return Delivery(self.xml.encode())["Samenvatting"]

    @cached_property
    def receipt(self):
        """The key of its receipts."""
        return self.sender, element_of(self.xml, "AfzenderReferentieNummer")


def _count(lists):
    return sum(map(len, lists.values()))


class Ledger:
    def __init__(self):
        self.lock = threading.RLock()
        self.cases, self.sent, self._texts = [], [], 0
        # By (receiver, kenmerk, author): the texts in the order that they must be first seen.
        self.owed, self.seen = defaultdict(list), defaultdict(list)
        # By (sender, reference): the receivers of each routed signal.
        self.owed_receipts, self.receipts = {}, defaultdict(list)
        self.first_receipt_at = {}
        self.attachments, self.reports = {}, {}
        self.numbers = defaultdict(set)
        self.hashes, self.wrong, self.repeats = {}, [], 0

    # What goes in

    def new_case(self, owner):
        self.cases.append(Case(owner, f"K{len(self.cases)}"))
        return self.cases[-1]

    def number_of(self, case):
        """Known once a report or a delivery has told it."""
        with self.lock:
            return next(iter(self.numbers.get(case.kenmerk, ())), None)

    def has_seen(self, case, receiver):
        with self.lock:
            return bool(self.seen.get((receiver, case.kenmerk, None)))

    def report(self, *versions, attachment=None):
        """An FS801 with versions as (case, SignaalType, receivers), all of one owner."""
        signals, states, routed, owner = [], [], [], versions[0][0].owner
        for case, kind, to in versions:
            text = self._new_text()
            self.attachments[text] = [attachment] if attachment else []
            number = None if kind == "Nieuw" else self.number_of(case)
            files = [bijlage(attachment)] if attachment else []
            more = {"attachments": files, "parties": self.parties_of(case)}
            signals.append(signal(case.kenmerk, to, kind, number, owner, text, **more))
            state, receivers = self._route(case, kind, to)
            states.append(state)
            routed += [(case.kenmerk, sorted(receivers))] if receivers else []
            for receiver in receivers - {"001"}:
                self.owed[receiver, case.kenmerk, None].append(text)
        xml = fs801(*signals, sender=owner)
        if routed:
            self.owed_receipts[owner, element_of(xml, "AfzenderReferentieNummer")] = [routed]
        return self._sent(owner, xml, states)

    def parties_of(self, case):
        return ()

    def follow_up(self, case, author):
        """From one who has seen the signal, or from one who is never named."""
        text, allowed = self._new_text(), author in case.holders
        if allowed:
            self.owed[case.owner, case.kenmerk, author].append(text)
        reply = follow_up(self.number_of(case), case.kenmerk, text)
        xml = fs802(reply, sender=author, receiver=case.owner)
        return self._sent(author, xml, ["routed" if allowed else "rejected"])

    def conflict(self, case):
        """A second `Nieuw` under the case's key, with other content."""
        other = signal(case.kenmerk, owner=case.owner, summary=self._new_text())
        return self._sent(case.owner, fs801(other, sender=case.owner), ["rejected"])

    def junk(self, sender):
        return self._sent(sender, f"<Bericht>{self._new_text()}", [])

    def repeat(self, earlier):
        return self._sent(earlier.sender, earlier.xml, earlier.states)

    def discard(self, sent, case, receiver):
        """An operator gave up a copy of the case's only version, which had arrived."""
        del self.owed[receiver, case.kenmerk, None]
        sent.states, sent.missed = ["undelivered"], [receiver]

    def send_again(self, sent, case):
        """The same bytes after a discard, which go to just those who missed them."""
        for receiver in sent.missed:
            self.owed[receiver, case.kenmerk, None].append(sent.summary)
        self.owed_receipts[sent.receipt].append([(case.kenmerk, sent.missed)])
        sent.states, sent.missed = ["routed"], []
        return self.repeat(sent)

    def _route(self, case, kind, to):
        if case.withdrawn and kind != "Intrekking":
            return "rejected", set()
        case.withdrawn = kind == "Intrekking"
        if isinstance(to, str):
            return "registered", set()
        receivers = set(to) & (case.holders - case.told) if case.withdrawn else set(to)
        (case.told if case.withdrawn else case.holders).update(receivers)
        return "routed" if receivers else "registered", receivers

    def _new_text(self):
        self._texts += 1
        return f"text {self._texts}"

    def _sent(self, sender, xml, states):
        self.sent.append(Sent(sender, xml, f"m{len(self.sent)}", states))
        return self.sent[-1]

    # What comes out

    def heard(self, queue, message_id, correlation_id, body):
        kind, partner = queue.split(".")
        digest = hashlib.sha256(queue.encode() + body).digest()
        with self.lock:
            if message_id in self.hashes:
                self.repeats += 1
                if self.hashes[message_id] != digest:
                    self.wrong.append(f"{message_id} came again with other bytes")
                return
            self.hashes[message_id] = digest
            if kind == "status":
                self._report(partner, correlation_id, json.loads(body))
            else:
                self._delivery(partner, Delivery(body))

    def _report(self, partner, correlation_id, report):
        self.reports[partner, correlation_id] = report
        for each in report["signals"]:
            if each["number"]:
                self.numbers[each["kenmerk"]].add(each["number"])

    def _delivery(self, partner, delivery):
        listed = []
        for each in delivery.signals:
            (kenmerk,) = delivery.all("InternKenmerk", each)
            self.numbers[kenmerk].add(int(delivery.all("SignaalNummer", each)[0]))
            if delivery.is_receipt:
                listed.append((kenmerk, sorted(delivery.all("OntvangerID", each))))
            elif delivery["BerichtCode"] == "453":
                self.seen[partner, kenmerk, delivery["VerzenderID"]] += delivery.all(
                    "AfwijsReden", each
                )
            else:
                (text,) = delivery.all("Samenvatting", each)
                self.seen[partner, kenmerk, None].append(text)
                if (
                    list(map(base64.b64decode, delivery.all("Data", each)))
                    != self.attachments[text]
                ):
                    self.wrong.append(f"{text} came to {partner} with other attachments")
        if listed:
            reference = element_of(delivery.body.decode(), "AfzenderReferentieNummer")
            self.receipts[partner, reference].append(listed)
            self.first_receipt_at.setdefault((partner, reference), datetime.now(UTC))

    # The verdict

    def complete(self):
        """Whether as much has come out as is owed. It may still be wrong."""
        with self.lock:
            return (
                len(self.reports) >= len(self.sent)
                and _count(self.receipts) >= _count(self.owed_receipts)
                and _count(self.seen) >= _count(self.owed)
            )

    def faults(self):
        with self.lock:
            found = list(self.wrong)
            for owed, got in ((self.owed, self.seen), (self.owed_receipts, self.receipts)):
                for key in owed.keys() | got.keys():
                    if owed.get(key) != got.get(key):
                        found.append(f"{key} is owed {owed.get(key)} and got {got.get(key)}")
            for sent in self.sent:
                report = self.reports.get((sent.sender, sent.id))
                states = report and [
                    each["state"].replace("held", "registered") for each in report["signals"]
                ]
                if states != sent.states:
                    found.append(f"the report of {sent.id} has {states}, not {sent.states}")
                elif [
                    c for each in report["signals"] for c in each.get("missed", ())
                ] != sent.missed:
                    found.append(
                        f"the report of {sent.id} does not say that {sent.missed} missed it"
                    )
            numbers = sorted(n for case in self.cases for n in self.numbers[case.kenmerk] or [0])
            if numbers != list(range(1, len(self.cases) + 1)):
                found.append(
                    f"the {len(self.cases)} signals do not have one number each, from 1 up"
                )
            return found
