"""What each partner must have got, and in which order, worked out from what was sent alone."""

import re
from collections import Counter
from functools import lru_cache

from tests.support.ledger import Ledger
from tests.support.messages import Delivery, element_of, tag


@lru_cache(maxsize=2000)
def _texts_by_kenmerk(xml):
    message, names = Delivery(xml.encode()), ("Samenvatting", "AfwijsReden")
    return {
        message.all("InternKenmerk", each)[0]: [t for n in names for t in message.all(n, each)]
        for each in message.signals
    }


class Model(Ledger):
    """A ledger that also knows what a discard, an erasure, a dispute and a restore allow."""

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
        self.restricted = set()  # the InternKenmerk of each signal that is restricted now
        self.disputed = set()  # and of each that has been, or has lost a party
        self.erased_parties = set()  # each KvK number
        self.told_at_once = set()  # the partners whose site knows at once of a decision at NZa

    def parties_of(self, case):
        return [tag("KvKNummer", self.party_of(case)), tag("KvKNummer", "99999999")]

    def party_of(self, case):
        return f"7{case.kenmerk[1:]:0>7}"

    def _is_given_up(self, kenmerk):
        """What was erased does not come, and nor does what waited when it was withdrawn."""
        withdrawn = (case.kenmerk for case in self.cases if case.withdrawn)
        return kenmerk in self.erased or (kenmerk in self.disputed and kenmerk in withdrawn)

    def texts_of(self, sent, kenmerk):
        return _texts_by_kenmerk(sent.xml).get(kenmerk, [])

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
        for each in delivery.signals if partner in self.told_at_once else ():
            (kenmerk,), (kind,) = (delivery.all(n, each) for n in ("InternKenmerk", "SignaalType"))
            if kenmerk in self.restricted and kind not in ("Intrekking", "Routing"):
                self.wrong.append(f"{kenmerk} came to {partner} while it was restricted")
            if self.erased_parties.intersection(delivery.all("KvKNummer", each)):
                self.wrong.append(f"{kenmerk} came to {partner} with a party that was erased")
        if delivery.is_receipt:
            self._check_not_early(partner, delivery)

    def _check_not_early(self, partner, receipt):
        key = partner, element_of(receipt.body.decode(), "AfzenderReferentieNummer")
        sent = next(each for each in self.sent if each.states and each.receipt == key)
        for kenmerk, receivers in self.receipts[key][-1]:
            for code in (
                self.at_once.intersection(receivers) if kenmerk not in self.disputed else ()
            ):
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
            if not is_in_order or not (self._is_given_up(kenmerk) or {*needed} <= {*got}):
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
                if not self._is_given_up(kenmerk) and not self._is_excused(sent, kenmerk, code)
            }
            if lacking or got - owed:
                yield f"the receipts of {sent.id} name {sorted(got)}, and not {sorted(owed)}"

    def _reports(self):
        times_sent = Counter([*(sent.xml for sent in self.sent), *self.sent_again])
        for sent in self.sent:
            kenmerken = [*_texts_by_kenmerk(sent.xml)] if sent.states else []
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
                if self._is_given_up(kenmerk) or (missed and times_sent[sent.xml] > 1):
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
