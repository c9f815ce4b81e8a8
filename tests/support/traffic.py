"""Partners who send a ledger's submissions and listen for it, through any outage."""

from contextlib import suppress

from pika.exceptions import AMQPError

from tests.support.ledger import Ledger
from tests.support.messages import INSURERS, ORGANISATIONS
from tests.support.partner import Partner
from tests.support.waiting import until

PARTIES = ("003", "004", "005", "008", "015")
STRANGER = "006"
_CONNECTION_LOST = (AMQPError, OSError)


class _Desk:
    """The partners of one broker."""

    def __init__(self, stack, codes):
        self.codes = codes
        # Two connections, as a blocked publisher cannot acknowledge either.
        self.mouth, self.ear = (Partner(stack.settings["broker_url"]) for _ in "12")
        self.queues = [f"{kind}.{code}" for kind in ("out", "status") for code in codes]


class Traffic:
    def __init__(self, stack, zn=None):
        """With `zn`, the insurers use that stack."""
        self.stack, self.ledger = stack, Ledger()
        self.stacks = [zn, stack] if zn else [stack]
        self._desks = [_Desk(zn, INSURERS)] if zn else []
        self._desks += [_Desk(stack, [c for c in ORGANISATIONS if not (zn and c in INSURERS)])]

    def send(self, sent):
        mouth = next(desk.mouth for desk in self._desks if sent.sender in desk.codes)

        def confirmed():
            with suppress(*_CONNECTION_LOST):
                mouth.publish(sent.sender, sent.xml, message_id=sent.id)
                return True

        until(confirmed, "the broker to take a message", 120, interval=0.2)

    def listen(self):
        for desk in self._desks:
            if not desk.ear.connected:
                try:
                    desk.ear.listen(desk.queues, self._heard)
                except _CONNECTION_LOST:
                    desk.ear.close()

    def wait(self, condition, what, timeout=90):
        until(lambda: self.listen() or condition(), what, timeout)

    def open_case(self, owner="008", to=("004", "015")):
        case = self.ledger.new_case(owner)
        self.send(self.ledger.report((case, "Nieuw", to)))
        self.wait(lambda: all(self.ledger.has_seen(case, code) for code in to), "the first copies")
        return case

    def change(self, case, times=1, to=("004", "015"), **more):
        for _ in range(times):
            self.send(self.ledger.report((case, "Wijziging", to), **more))

    def verdict(self, timeout=90):
        """Every fault, once all that is owed has come and the queues are empty."""
        with suppress(AssertionError):  # the ledger says better what is missing
            self.wait(self.ledger.complete, "all that is owed", timeout)
            self._rest()
        for desk in self._desks:
            desk.ear.close()  # what it had not acknowledged is in the queues again
            for queue in desk.queues:
                for properties, body in desk.mouth.take(queue):
                    self._heard(queue, properties, body)
        return self.ledger.faults()

    def close(self):
        for desk in self._desks:
            desk.mouth.close()
            desk.ear.close()

    def _rest(self):
        if len(self.stacks) == 1:
            self.stack.rest()
        else:
            twice = self.stacks * 2  # a message may cross while we look
            self.wait(lambda: not any(each.unfinished() for each in twice), "both to rest", 120)

    def _heard(self, queue, properties, body):
        self.ledger.heard(queue, properties.message_id, properties.correlation_id, body)
