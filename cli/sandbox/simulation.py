"""A throwaway chain, in which simulated receivers answer what they are sent."""

import io
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import HttpUrl

from cli.sandbox.answers import Answers
from common.domain.organisations import NZA
from common.domain.roles import ADMIN, CASEWORKER, OPERATOR, PARTNER, PRIVACY
from common.settings import Settings
from common.standard.message import NIEUW, OPVOLGING, WIJZIGING, Message, Signal, build
from common.standard.model.profile import Kind
from common.standard.model.times import stamp
from common.store.access.audit import Actor
from common.store.router.entries import one_batch
from partner import successors
from services.delivery import mailbox
from services.identity import accounts
from workers.runtime import embedded
from workers.runtime.chain import Chain

AGENCIES = ("002", "003", "004", "005", "006")


@contextmanager
def throwaway(settings: Settings, url: str, now: datetime | None) -> Iterator[Chain]:
    """Opens a chain with the configured namespaces and limits, but never its servers or data."""
    with tempfile.TemporaryDirectory(prefix="signaalketen-sandbox-") as folder:
        own: dict[str, Any] = {
            "database_url": None,
            "broker_url": None,
            "health_file": None,
            "tls_cert_file": None,
            "client_ca_file": None,
            "key_file": None,
            "site": "both",
            "console_port": None,
            "second_factor": "optional",
            "data": Path(folder),
            "smtp_url": None,
            "mail_from": "sandbox@example.org",
            "console_url": HttpUrl(url),
            "organisations": {
                code: each.model_copy(update={"oin": None, "sso": None})
                for code, each in settings.organisations.items()
            },
        }
        kept: dict[str, Any] = {name: getattr(settings, name) for name in Settings.model_fields}
        with embedded.opened(Settings.model_construct(**{**kept, **own}), now) as chain:
            pass  # an operator's command on this folder must not wait until the sandbox ends
        with closing(chain.database):
            yield chain.used_by(Actor("sandbox"))


def tokens(chain: Chain, simulated: list[str]) -> dict[str, str]:
    with chain.transaction() as store:
        others = (code for code in chain.settings.members if code not in simulated)
        return {code: store.tokens.create(code, "sandbox", None)[1] for code in others}


def logins(chain: Chain, simulated: list[str]) -> list[dict[str, str]]:
    """Adds a user for each role, a colleague and an agency's user, each with a new password."""
    made, agency = [], next((code for code in AGENCIES if code not in simulated), "005")
    for name, role, code in (
        (CASEWORKER, CASEWORKER, NZA),
        (PARTNER, PARTNER, "008"),
        (OPERATOR, OPERATOR, NZA),
        ("agency", PARTNER, agency),
        (PRIVACY, PRIVACY, NZA),
        (ADMIN, ADMIN, "008"),
        ("colleague", PARTNER, "008"),
    ):
        password, email = secrets.token_hex(8), f"{name}@example.org"
        accounts.add(chain, name, code, [role], password, email)
        made.append({"username": name, "password": password, "role": role, "organisation": code})
    return made


def answer(steps: embedded.Steps, answers: Answers) -> None:
    """Follows up each Nieuw and Wijziging in the simulated mailboxes, and confirms all."""
    chain = steps.chain
    for code in answers.statuses:
        with chain.transaction(read_only=True) as store:
            items = one_batch(store.mailbox.items(code, 0, chain.settings.batch_size))
            waiting = list(store.journal.bodies(items))
        for item, body in waiting:
            delivery, status = Message.from_bytes(body), answers.statuses[code]
            signals = [each for each in delivery.signals if each.type in (NIEUW, WIJZIGING)]
            if delivery.kind is Kind.FS801 and signals and status is not None:
                parts = ([each.answered_as(OPVOLGING), deepcopy(status)] for each in signals)
                header = successors.reply_to(delivery, chain.settings).with_envelope(
                    sent=stamp(chain.clock())
                )
                reply = header.with_signals(
                    Signal.of(build("Fraudesignaal", each)) for each in parts
                )
                # With a fixed clock, two answers could otherwise be the same submission.
                steps.submit(io.BytesIO(reply.to_bytes() + f"<!-- {item.id} -->".encode()), code)
            mailbox.confirm(chain, code, item.id)
