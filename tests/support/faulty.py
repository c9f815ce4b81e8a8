"""The program, with a fault waiting at a point in its work.

    python -m tests.support.faulty TRIGGER ARGUMENTS...

When the file TRIGGER names the point that is reached, as in "step:before-commit SIGKILL", the
file is removed and the process sends itself the signal. A worker is started again after that.
With "crash TEXT", every step fails on a message that holds the text, as long as the file stays.
With "die TEXT" it kills its worker instead, and with "stall TEXT" it outlasts its transaction.
"die-at-door TEXT" kills a worker that reads such a file.
"""

import os
import signal
import sys
import time
from contextlib import contextmanager
from functools import wraps
from pathlib import Path

from cli.main import main
from common.broker.consumer import Consumer
from common.broker.publisher import Publisher
from common.store.transaction import Transaction
from workers.runtime import admission, dispatch, worker_process  # noqa: F401 (loaded before forking)
from workers.runtime.chain import Chain
from workers.runtime.deliveries import Deliveries
from workers.runtime.embedded import Steps
from workers.runtime.heartbeat import Heartbeat
from workers.runtime.runner import Runner

trigger = Path(sys.argv.pop(1))
phase, wrote, heartbeats = "", False, []


def order():
    try:
        return trigger.read_text().split(" ", 1)
    except FileNotFoundError:
        return []


def reach(point):
    """A number after the signal lets that many chances pass."""
    wanted, rest = order() or ("", "")
    if wanted not in (point, "anywhere"):
        return
    action, *passes = rest.split()
    if passes and int(passes[0]):
        trigger.write_text(f"{wanted} {action} {int(passes[0]) - 1}")
        return
    trigger.unlink()
    if action == "slow":
        time.sleep(4)
    else:
        signal.raise_signal(signal.Signals[action])
        if action == "SIGTERM":  # go on only when it has sunk in
            heartbeats[-1].stop.wait()


def around(owner, name):
    def install(wrapper):
        original = getattr(owner, name)
        setattr(owner, name, wraps(original)(lambda *a, **k: wrapper(original, *a, **k)))

    return install


for owner, name, label in [
    (admission, "submit", "door"),
    (Runner, "handle", "step"),
    (Deliveries, "publish", "send"),
    (Steps, "collect", "collect"),
]:

    @around(owner, name)
    def _(original, *arguments, label=label):
        global phase
        phase = label
        return original(*arguments)


@around(Heartbeat, "watch")
def _(original, heartbeat):
    heartbeats.append(heartbeat)
    original(heartbeat)


@around(Transaction, "flush")
def _(original, store):
    global wrote
    wrote = bool(store.journal.added or store.journal.finished)
    original(store)
    if wrote:
        reach(f"{phase}:before-commit")


@around(Chain, "transaction")
@contextmanager
def _(original, *arguments, **options):
    global wrote
    wrote = False
    with original(*arguments, **options) as transaction:
        yield transaction
    if wrote:
        reach(f"{phase}:after-commit")


@around(Publisher, "publish")
def _(original, publisher, parcels):
    if parcels := list(parcels):
        reach(f"{phase}:before-publish")
    refused = original(publisher, parcels)
    if parcels:
        reach(f"{phase}:after-publish")
    return refused


@around(Consumer, "take")
def _(original, consumer, *arguments):
    taken = original(consumer, *arguments)
    if consumer._taken:
        reach("received")
    return taken


@around(Consumer, "acknowledge")
def _(original, consumer, but):
    if had := consumer._taken:
        reach("before-ack")
    original(consumer, but)
    if had:
        reach("after-ack")


@around(dispatch, "run_step")
def _(original, worker, given, store, settings):
    wanted, text = order() or ("", "")
    given = list(given)
    for _, body in given:
        if wanted == "crash" and text.encode() in body:
            raise ValueError(body.decode())  # as libraries quote what they choke on
        if wanted == "die" and text.encode() in body:
            signal.raise_signal(signal.SIGKILL)
        if wanted == "stall" and text.encode() in body:
            shorter = "SET LOCAL idle_in_transaction_session_timeout = 50"
            store.journal._session.connection.exec_driver_sql(shorter)
            time.sleep(0.3)
    return original(worker, given, store, settings)


@around(admission, "take_in")
def _(original, arrival, *arguments):
    wanted, text = order() or ("", "")
    if wanted == "die-at-door" and not arrival.is_given_up:
        arrival.stream.seek(0)
        if text.encode() in arrival.stream.read():
            signal.raise_signal(signal.SIGKILL)
    return original(arrival, *arguments)


if sys.argv[1] == "worker":
    while os.fork():
        os.wait()
main()
