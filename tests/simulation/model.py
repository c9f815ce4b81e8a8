"""What each partner must have got, and in which order, worked out from what was sent alone."""

import re
from collections import Counter

from tests.support.ledger import Ledger
from tests.support.messages import Delivery, element_of


class Model(Ledger):
    """A ledger that also knows what a discard, an erasure and a restore allow."""

    def __init__(self):
        super().__init__()
        self.at_once = set()  # the receivers who have a copy as soon as it has arrived
        self.excused = set()  # (receiver, text) of what an operator gave up
        self.erased = set()  # each InternKenmerk
        self.erased_texts = set()
        self.forbidden = set()  # (receiver, InternKenmerk) of which nothing more may come
        self.unordered = set()  # the InternKenmerk of each signal that may be numbered late
        self.may_repeat = False  # under a new id
        self.sent_again = set()  # the XML of what was sent again after a restore

    def texts_of(self, sent, kenmerk):
        message = Delivery(sent.xml.encode())
        signals = [s for s in message.signals if message.all("InternKenmerk", s) == [kenmerk]]
        names = ("Samenvatting", "AfwijsReden")
        return [text for s in signals for name in names for text in message.all(name, s)]

    def answered_texts(self, case):
        """Returns the texts of a signal for which a report has come."""
        answered = [sent for sent in self.sent if sent.states and self._report_of(sent)]
        return [text for sent in answered for text in self.texts_of(sent, case.kenmerk)]

    def refusable_texts(self):
        """Returns the texts of the files in which something was refused, which are kept a while."""
        reports = ((sent, self._report_of(sent)) for sent in self.sent)
        refused = (sent for sent, report in reports if not report or report["state"] != "accepted")
        return {text for sent in refused for text in re.findall(r"\btext \d+", sent.xml)}

    def give_up(self, receiver, body):
        delivery = Delivery(body)
        texts = delivery.all("Samenvatting") + delivery.all("AfwijsReden")
        self.excused |= {(receiver, text) for text in texts}
        self.may_repeat = True  # if its sender sends it again

    def erase(self, case):
        self.erased.add(case.kenmerk)
        self.may_repeat = True  # for the signals that shared a message with it

    def forbid(self, case, receivers):
        self.forbidden |= {(code, case.kenmerk) for code in receivers}

    def _delivery(self, partner, delivery):
        super()._delivery(partner, delivery)
        for kenmerk in delivery.all("InternKenmerk"):
            if (partner, kenmerk) in self.forbidden:
                self.wrong.append(f"{kenmerk} came to {partner} after it was erased")
        if delivery.is_receipt:
            self._check_not_early(partner, delivery)

    def _check_not_early(self, partner, receipt):
        key = partner, element_of(receipt.body.decode(), "AfzenderReferentieNummer")
        sent = next(each for each in self.sent if each.states and each.receipt == key)
        for kenmerk, receivers in self.receipts[key][-1]:
            for code in self.at_once.intersection(receivers):
                if not {*self.texts_of(sent, kenmerk)} & {*self.seen[code, kenmerk, None]}:
                    self.wrong.append(f"the receipt of {sent.id} came before its copy for {code}")

    def faults(self):
        checks = (self._deliveries, self._receipts, self._reports, self._numbers)
        return self.wrong + [fault for check in checks for fault in check()]

    def _deliveries(self):
        for key in sorted(self.owed.keys() | self.seen.keys(), key=str):
            (receiver, kenmerk, _), owed, seen = key, self.owed[key], self.seen[key]
            got = [*dict.fromkeys(seen)] if self.may_repeat else seen
            needed = [text for text in owed if (receiver, text) not in self.excused]
            is_in_order = got == [text for text in owed if text in got] and seen[-1:] == got[-1:]
            if not is_in_order or not (kenmerk in self.erased or {*needed} <= {*got}):
                yield f"{key} is owed {owed} and got {seen}"

    def _receipts(self):
        def pairs(receipts):
            return {(k, code) for each in receipts for k, codes in each for code in codes}

        for sent in (each for each in self.sent if each.states):
            owed = pairs(self.owed_receipts.get(sent.receipt, []))
            got = pairs(self.receipts[sent.receipt])
            lacking = {
                (kenmerk, code)
                for kenmerk, code in owed - got
                if kenmerk not in self.erased and not self._is_excused(sent, kenmerk, code)
            }
            if lacking or got - owed:
                yield f"the receipts of {sent.id} name {sorted(got)}, and not {sorted(owed)}"

    def _reports(self):
        times_sent = Counter([*(sent.xml for sent in self.sent), *self.sent_again])
        for sent in self.sent:
            kenmerken = Delivery(sent.xml.encode()).all("InternKenmerk") if sent.states else []
            if (report := self._report_of(sent)) is None:
                # An erasure takes the sender's id off a report, as that id may name the signal.
                is_erased = kenmerken and {*kenmerken} <= self.erased
                if not (is_erased and (sent.sender, "") in self.reports):
                    yield f"{sent.id} has no report"
                continue
            if len(report["signals"]) != len(kenmerken):
                yield f"the report of {sent.id} has {len(report['signals'])} signals"
                continue
            for kenmerk, state, told in zip(kenmerken, sent.states, report["signals"], strict=True):
                missed = [c for c in self._receivers() if self._is_excused(sent, kenmerk, c)]
                if kenmerk in self.erased or (missed and times_sent[sent.xml] > 1):
                    continue
                wanted = ("undelivered", missed) if missed else (state, [])
                found = told["state"].replace("held", "registered"), told.get("missed", [])
                if found != wanted:
                    yield f"the report of {sent.id} says {found} of {kenmerk}, and not {wanted}"

    def _numbers(self):
        numbers = {case.kenmerk: sorted(self.numbers[case.kenmerk]) for case in self.cases}
        everyone = [number for theirs in numbers.values() for number in theirs]
        if any(len(each) != 1 for each in numbers.values()) or len({*everyone}) < len(everyone):
            yield f"the signals do not have a number each: {numbers}"
            return
        for owner in sorted({case.owner for case in self.cases}):
            theirs = [c.kenmerk for c in self.cases if c.owner == owner]
            given = [numbers[kenmerk] for kenmerk in theirs if kenmerk not in self.unordered]
            if given != sorted(given):
                yield f"the signals of {owner} were numbered {given}"

    def _report_of(self, sent):
        return self.reports.get((sent.sender, sent.id))

    def _receivers(self):
        return sorted({receiver for receiver, _ in self.excused})

    def _is_excused(self, sent, kenmerk, receiver):
        return any((receiver, text) in self.excused for text in self.texts_of(sent, kenmerk))
