"""An operator who discards, erases and changes settings in the middle of a soak."""

from tests.support.remains import texts_in

# These take their deliveries by queue and by mailbox in turn, and never empty that.
SWITCHER, SWITCHER_AT_ZN = "002", "007"
BY_HAND = "ByHand"  # in the InternKenmerk of the signals that the operator acts on


class Operator:
    """Works at the site of its saboteur."""

    def __init__(self, traffic, saboteur):
        self.traffic, self.saboteur = traffic, saboteur
        self.stack, self.ledger = saboteur.stack, traffic.ledger
        self.acts = [self.change_delivery, self.discard, self.discard_and_send_again]
        self.acts += [self.erase] * (self.stack.site != "zn")
        self._erased = set()

    def change_delivery(self):
        self.saboteur.deliver_by("queue" if self.saboteur.delivery == "mailbox" else "mailbox")

    def discard(self):
        self.saboteur.deliver_by("mailbox")
        # From ZN, word of it crosses the link once to an agency, and twice to an insurer.
        owner = self.saboteur.draw.choice(["003", "008"]) if self.stack.site == "zn" else "008"
        case, sent = self._report(["004", self.saboteur.switcher], owner)
        submission = self._report_of(sent)["id"]
        query = "SELECT id FROM journal WHERE task = 'collect' AND submission_id = %s"
        self.traffic.wait(lambda: self.stack.sql(query, submission), "it in the mailbox", 300)
        ((delivery,),) = self.stack.sql(query, submission)
        result = self.stack.command("parked", "discard", delivery, "--reason", "soak")
        assert result.returncode == 0, result.stderr
        self.ledger.discard(sent, case, self.saboteur.switcher)
        return case, sent

    def discard_and_send_again(self):
        case, sent = self.discard()
        self.traffic.wait(
            lambda: self._report_of(sent)["signals"][0].get("missed"), "word of the discard", 300
        )
        self.traffic.send(self.ledger.send_again(sent, case))

    def erase(self):
        case, sent = self._report(["004", "015"])
        self.traffic.wait(lambda: self.ledger.has_seen(case, "015"), "the copy by way of ZN", 300)
        assert sent.summary in texts_in(self.stack)
        self._erased.add(sent.summary)
        if self.stack.site == "nza":
            self._erased.add(self._leave_at_zn(case))
        number = self.ledger.number_of(case)
        result = self.stack.command("erase", number, "--reason", "soak", "--yes")
        assert result.returncode == 0, result.stderr
        case.withdrawn = True
        self.traffic.send(self.ledger.report((case, "Wijziging", ["004"])))

    def faults(self):
        """Names each erased text that a database still has."""
        return [
            f"{text} was erased, and is still in {table} at {stack.site}"
            for stack in (self.traffic.stacks if self._erased else ())
            for text, table in texts_in(stack).items()
            if text in self._erased
        ]

    def _leave_at_zn(self, case):
        """ZN keeps only what was refused, so without this it would have nothing to erase."""
        self.traffic.send(refused := self.ledger.conflict(case))
        self.traffic.wait(lambda: self._report_of(refused), "its refusal", 300)
        assert refused.summary in texts_in(self.traffic.stacks[0])
        return refused.summary

    def _report_of(self, sent):
        return self.ledger.reports.get((sent.sender, sent.id))

    def _report(self, to, owner="008"):
        """Sends a new signal, and waits for its report and its receipt."""
        case = self.ledger.new_case(owner)
        case.kenmerk, case.is_operators = BY_HAND + case.kenmerk, True
        self.traffic.send(sent := self.ledger.report((case, "Nieuw", to)))
        self.traffic.wait(
            lambda: sent.receipt in self.ledger.receipts and self._report_of(sent),
            "its report and receipt",
            300,
        )
        return case, sent
