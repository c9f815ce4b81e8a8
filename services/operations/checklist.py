"""The points of docs/checklist.md that are no control of the gateway."""

from collections.abc import Iterator
from urllib.parse import urlsplit

from common.addresses import is_loopback, url_per_host
from common.domain.roles import OF_NZA
from common.settings import Settings
from services.operations import presence
from services.operations.checks import Check
from workers.runtime.chain import Chain


def examine(chain: Chain) -> list[Check]:
    if not presence.listens_beyond_loopback(chain):
        return [Check("checklist", "Skipped, as only this machine can reach the gateway.")]
    notes = [Check("checklist", each, note=True) for each in _open_points(chain)]
    return notes or [Check("checklist", "No other point is open.")]


def _open_points(chain: Chain) -> Iterator[str]:
    settings = chain.settings
    yield from _without_tls(settings)
    if settings.key_file is None or settings.key_file.resolve().is_relative_to(
        settings.data.resolve()
    ):
        yield "The key is in the data folder. Move it, and set key_file."
    if not settings.smtp_url:
        yield "Users get no e-mail. Set smtp_url."
    with chain.transaction(read_only=True) as store:
        given = {role for user in store.users.enabled() for role in user.roles}
    for role in OF_NZA if settings.here.has_register else ():
        if role not in given:
            yield f"Nobody at NZa has the role {role}. Use `signaalketen user invite`."


def _without_tls(settings: Settings) -> Iterator[str]:
    database, broker = (
        url.get_secret_value() if url else ""
        for url in (settings.database_url, settings.broker_url)
    )
    if _is_remote(database) and not settings.database_ca_file and "verify-full" not in database:
        yield "PostgreSQL is reached over a network without checked TLS. Set database_ca_file."
    if _is_remote(broker) and not broker.startswith("amqps:"):
        yield "RabbitMQ is reached over a network without TLS. Use amqps:// in broker_url."


def _is_remote(url: str) -> bool:
    hosts = (urlsplit(each).hostname for each in (url_per_host(url) if url else ()))
    return any(host and not is_loopback(host) for host in hosts)
