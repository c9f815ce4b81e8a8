"""Tries the security controls that are on, and names those that a reachable gateway lacks."""

import io
import zipfile
from collections.abc import Iterator
from itertools import repeat

from common import clamd
from common.errors import Outage, SetupError
from common.settings import Settings
from common.standard.model.profile import MB
from services.operations import presence
from services.operations.checks import Check
from workers.runtime.chain import Chain


def examine(chain: Chain) -> Iterator[Check]:
    settings = chain.settings
    if settings.clamd_url:
        yield _scanner(settings.clamd_url, settings.max_attachment_bytes)
    yield from (_provider(settings, code) for code in settings.providers)
    if settings.client_ca_file and settings.console_port is None:
        yield Check("tls", "Browsers are asked for a certificate. Set console_port.", note=True)
    if presence.listens_beyond_loopback(chain):
        # Notes, as an installation that worked before a control existed is not broken.
        lacking = [Check("security", detail, note=True) for detail in _lacking(chain)]
        yield from lacking or [Check("security", "The gateway's controls are on.")]


def _lacking(chain: Chain) -> Iterator[str]:
    settings = chain.settings
    if not settings.tls_cert_file and not settings.trusted_proxies:
        yield "The gateway has no TLS. Set tls_cert_file, or name its proxy in trusted_proxies."
    if settings.second_factor != "required":
        yield 'A password alone may open the console. Set second_factor = "required".'
    with chain.transaction(read_only=True) as store:
        using = {t.organisation for t in store.tokens.active()}
    if unbound := sorted(using - settings.oins.keys()):
        yield f"A token alone is enough for {', '.join(unbound)}. Set each one's oin."
    if not settings.clamd_url:
        yield "Attachments are not scanned for viruses. Set clamd_url."
    if settings.embedded:
        yield "Embedded, the gateway's user can rewrite the audit trail. Keep its checkpoints."
        return
    from common.store import roles  # embedded mode need not load psycopg

    if roles.may_rewrite_trail(chain.database):
        yield "The role in database_url can rewrite the audit trail. Use database_owner_url."


def _scanner(url: str, most_bytes: int) -> Check:
    try:
        clamd.scan(url, [*repeat(bytes(MB), most_bytes // MB), bytes(most_bytes % MB)])
        admits_limits = clamd.scan(url, [_nested_archive()])
        admits_password = clamd.scan(url, [_archive_with_password()])
    except Outage as problem:
        return Check("scanner", str(problem), "Mend that. Messages with attachments wait.")
    if not admits_limits:
        detail = "It calls a file clean that it has not scanned to the end."
        return Check("scanner", detail, "Put `AlertExceedsMax yes` in its clamd.conf.")
    if not admits_password:
        detail = "It calls a file clean that a password keeps it from reading."
        return Check("scanner", detail, "Put `AlertEncrypted yes` in its clamd.conf.")
    return Check("scanner", "It takes the largest attachment, and reports what it cannot scan.")


def _nested_archive() -> bytes:
    """Returns a ZIP file that is deeper than any scanner looks."""
    content = b"nothing to find"
    for _ in range(110):
        with zipfile.ZipFile(outer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("inner.zip", content)
        content = outer.getvalue()
    return content


def _archive_with_password() -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("inner", b"nothing to find" * 9)
    marked = bytearray(packed.getvalue())
    for flags in (6, marked.index(b"PK\1\2") + 8):  # zipfile cannot write one
        marked[flags] |= 1
    return bytes(marked)


def _provider(settings: Settings, code: str) -> Check:
    from services.identity.single_sign_on import Provider  # Authlib is slow to load

    try:
        (provider := Provider(settings, code)).discover()
    except (Outage, SetupError) as problem:
        return Check("sso", str(problem), f"Mend that, or organisations.{code}.sso.")
    return Check("sso", f"The provider of {code} answers. It must allow {provider.way_back}.")
