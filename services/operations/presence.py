"""Shows whether a gateway runs, by the time that it notes in the database every few seconds."""

from datetime import timedelta

from common.addresses import is_loopback
from common.store.presence import Sighting
from workers.runtime.chain import Chain

BEAT_SECONDS = 5
_LONGEST_SILENCE = timedelta(seconds=60)


def note_running(chain: Chain, host: str) -> None:
    with chain.transaction() as store:
        store.presence.note(Sighting(store.now, not is_loopback(host)))


def note_stopped(chain: Chain, host: str) -> None:
    """An embedded gateway comes and goes, and so is not missed after a clean stop."""
    with chain.transaction() as store:
        if chain.settings.embedded:
            store.presence.forget()
        else:
            store.presence.note(Sighting(None, not is_loopback(host)))


def gateway_is_up(chain: Chain) -> bool | None:
    """Says whether a gateway runs and answers. Returns None if none is expected to."""
    with chain.transaction(read_only=True) as store:
        last = store.presence.last()
    return last and last.at is not None and store.now - last.at < _LONGEST_SILENCE


def listens_beyond_loopback(chain: Chain) -> bool:
    """Says whether others can reach the gateway: by the settings, or as it was last started."""
    with chain.transaction(read_only=True) as store:
        last = store.presence.last()
    by_settings = not is_loopback(chain.settings.host) or bool(
        chain.settings.trusted_proxies or chain.settings.tls_by_proxy
    )
    return by_settings or bool(last and last.is_reachable)
