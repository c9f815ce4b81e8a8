"""Random histories, judged only by what was sent and what arrived."""

import itertools
import shutil
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from common.errors import Refused
from tests.support.chains import Embedded
from tests.support.messages import follow_up, fs801, fs802, signal

PARTIES = st.sampled_from(["001", "004", "008", "015"])
RECEIVERS = st.lists(PARTIES, min_size=1, max_size=3)
ROUTING = RECEIVERS | st.sampled_from(["unknown", "nobody"])
KENMERKEN = st.sampled_from("ABC")


class History(RuleBasedStateMachine):
    """Each version and follow-up has a text of its own, by which its copies are known."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.chain = Embedded(self.folder)
        self.texts = map(str, itertools.count())
        self.keys = {}  # number to (owner, kenmerk)
        self.latest = {}  # number to the text of its last accepted version
        self.named = {}  # text to who may get it
        self.owed = set()  # (receiver, text) that a report promised
        self.got = {}  # (receiver, number) to texts, in order of arrival

    def teardown(self):
        with closing(self.chain):
            shutil.rmtree(self.folder)

    def pick(self, data):
        number = data.draw(st.sampled_from(sorted(self.keys)))
        return number, *self.keys[number]

    def submit(self, sender, versions):
        texts = [next(self.texts) for _ in versions]
        signals = [
            signal(summary=text, owner=sender, **v) for text, v in zip(texts, versions, strict=True)
        ]
        report = self.chain.send(fs801(*signals, sender=sender))
        for text, version, outcome in zip(texts, versions, report["signals"], strict=True):
            if outcome["state"] == "rejected":
                continue
            number, key = outcome["number"], (sender, version["kenmerk"])
            if "number" not in version:
                assert number == len(self.keys) + 1
                assert key not in self.keys.values()
            assert self.keys.setdefault(number, key) == key
            self.latest[number] = text
            self.named[text] = set() if isinstance(version["to"], str) else set(version["to"])
            if version.get("kind") != "Intrekking":
                assert set(outcome["receivers"]) == self.named[text]
            self.owed |= {(code, text) for code in outcome["receivers"] if code != "001"}

    @initialize(sender=PARTIES, to=ROUTING)
    def first(self, sender, to):
        self.submit(sender, [{"kenmerk": "A", "to": to}])

    @rule(sender=PARTIES, new=st.lists(st.tuples(KENMERKEN, ROUTING), min_size=1, max_size=3))
    def report(self, sender, new):
        self.submit(sender, [{"kenmerk": kenmerk, "to": to} for kenmerk, to in new])

    @rule(
        data=st.data(),
        kind=st.sampled_from(["Wijziging", "Wijziging", "Sluiting", "Intrekking"]),
        to=ROUTING,
        stranger=st.none() | st.none() | PARTIES,
    )
    def change(self, data, kind, to, stranger):
        number, owner, kenmerk = self.pick(data)
        self.submit(
            stranger or owner, [{"kenmerk": kenmerk, "to": to, "kind": kind, "number": number}]
        )

    @rule(data=st.data(), receivers=RECEIVERS)
    def assign(self, data, receivers):
        number, *_ = self.pick(data)
        with suppress(Refused):
            self.chain.assign(number, *(f"{code}:Opvolging" for code in receivers))
            self.named[self.latest[number]] |= set(receivers)
            self.owed |= {(code, self.latest[number]) for code in receivers if code != "001"}

    @rule(data=st.data(), sender=st.sampled_from(["004", "008", "015"]), to=st.none() | PARTIES)
    def follow(self, data, sender, to):
        number, owner, kenmerk = self.pick(data)
        text = next(self.texts)
        message = fs802(follow_up(number, kenmerk, text), sender=sender, receiver=to or owner)
        allowed = (sender, number) in self.got and to in (None, owner)
        assert (self.chain.send(message)["state"] == "accepted") == allowed
        if allowed:
            self.named[text] = {owner}
            self.owed.add((owner, text))

    @invariant()
    def each_gets_just_what_named_it_once_and_in_order(self):
        for receiver, deliveries in self.chain.deliveries().items():  # which validates them
            for delivery in deliveries:
                for each in delivery.signals:
                    self.arrived(receiver, delivery, each)
        assert not self.owed

    def arrived(self, receiver, delivery, each):
        number = int(delivery.all("SignaalNummer", each)[0])
        if delivery.is_receipt:
            assert receiver == self.keys[number][0]
            return
        (text,) = delivery.all("Samenvatting", each) + delivery.all("AfwijsReden", each)
        assert receiver in self.named[text]
        self.owed.remove((receiver, text))
        if delivery["BerichtCode"] == "452":
            earlier = self.got.setdefault((receiver, number), [])
            assert all(int(other) < int(text) for other in earlier)
            assert earlier or delivery.all("SignaalType", each) != ["Intrekking"]
            earlier.append(text)


TestHistory = History.TestCase
TestHistory.settings = settings(max_examples=8, stateful_step_count=16)
