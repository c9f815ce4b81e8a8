"""The gateway's slow work, each in a thread of its own, so that it holds up no request."""

import threading
from collections.abc import Callable

from common.logs import failure
from gateway import mail
from services.privacy import attachment_texts, requests
from services.register import reminders
from workers.runtime.chain import Chain

_LONGEST_PAUSE = 30  # seconds, after a failure


def start(chain: Chain, connect: mail.Connect | None, stop: threading.Event) -> None:
    """Starts them. Without a way to `connect` to a mail server, no follow-up is chased."""
    chores: list[tuple[Callable[[], None], float, float]] = []  # with the first and later pauses
    if connect:
        chores += [(lambda: mail.send_due(chain, connect), 0, 1)]
        chores += [(lambda: reminders.remind(chain), 0, 60)]
    if chain.settings.here.has_register:
        chores += [(lambda: requests.warn(chain), 0, 60)]
        chores += [(lambda: attachment_texts.read_ahead(chain), 60, 300)]
    for chore in chores:
        threading.Thread(target=_repeat, args=(*chore, stop), daemon=True).start()


def _repeat(work: Callable[[], None], pause: float, seconds: float, stop: threading.Event) -> None:
    complaint = None
    while not stop.wait(pause):
        try:
            work()
            complaint, pause = None, seconds
        except Exception as problem:
            complaint, pause = failure(problem, complaint), min(max(2 * pause, 1), _LONGEST_PAUSE)
