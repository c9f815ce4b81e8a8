"""Partners who send a ledger's submissions and listen for it, through any outage."""

from contextlib import suppress

from pika.exceptions import AMQPError

from tests.support.ledger import Ledger
from tests.support.partner import Partner
from tests.support.waiting import until

PARTIES = ("003", "004", "005", "008", "015")
STRANGER = "006"
_CONNECTION_LOST = (AMQPError, OSError)


class Traffic:
    def __init__(self, stack):
        self.stack, self.ledger = stack, Ledger()
        # Two connections, as a blocked publisher cannot acknowledge either.
        self._mouth, self._ear = (Partner(stack.settings["broker_url"]) for _ in "12")
        self._queues = [f"{kind}.{code:03}" for kind in ("out", "status") for code in range(1, 20)]

    def send(self, sent):
        def confirmed():
            with suppress(*_CONNECTION_LOST):
                self._mouth.publish(sent.sender, sent.xml, message_id=sent.id)
                return True

        until(confirmed, "the broker to take a message", 120, interval=0.2)

    def listen(self):
        if not self._ear.connected:
            try:
                self._ear.listen(self._queues, self._heard)
            except _CONNECTION_LOST:
                self._ear.close()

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
            self.stack.rest()
        self._ear.close()  # what it had not acknowledged is in the queues again
        for queue in self._queues:
            for properties, body in self._mouth.take(queue):
                self._heard(queue, properties, body)
        return self.ledger.faults()

    def close(self):
        self._mouth.close()
        self._ear.close()

    def _heard(self, queue, properties, body):
        self.ledger.heard(queue, properties.message_id, properties.correlation_id, body)
