"""What NZa answers ZN besides messages: how it is set up, and a rewind after ZN's restore."""

from datetime import datetime, timedelta

from common.domain.organisations import ZN
from common.link.protocol import VERSION, Status
from common.logs import log
from common.standard.model import added_codes
from common.standard.model.times import stamp
from services.delivery import proofs
from workers.runtime import withholding
from workers.runtime.chain import Chain

_NOTE_EVERY = timedelta(seconds=5)


def status(chain: Chain) -> Status:
    members = chain.settings.members
    return Status(
        mandates={c: sorted(m.mandates) for c, m in members.items() if m.router == ZN},
        added_codes=[f"{name}.{code}" for name, code, _ in added_codes.offered],
        proof_keys=proofs.own_keys(chain) if chain.settings.here.has_register else None,
    )


def note_contact(chain: Chain) -> None:
    with chain.transaction(read_only=True) as store:
        state = store.link.state()
    if state.problem or state.reached_at is None or abs(store.now - state.reached_at) > _NOTE_EVERY:
        with chain.transaction() as store:
            store.link.set_state(reached_at=store.now, problem=None)


def note_other_version(chain: Chain, theirs: int) -> str:
    """Has `doctor` say that ZN speaks another version of the link, and returns those words."""
    problem = (
        f"ZN speaks version {theirs} of the link, and NZa version {VERSION}. Nothing crosses, and "
        "nothing is lost, until the older site is upgraded."
    )
    with chain.transaction() as store:
        if store.link.state().problem != problem:
            store.link.set_state(problem=problem)
            log.error("waiting", router="nza", step="link", reason=problem)
    return problem


def rewind(chain: Chain, since: datetime) -> None:
    """Offers ZN again what it took since then, as ZN was restored from a backup."""
    with chain.transaction() as store:
        count = store.link.reopen(since)
        withholding.withhold_all(store)
        store.audit.record("rewound", detail=f"{count} since {stamp(since)}")
    log.warning("rewound", router="nza", step="link", messages=count)
