"""After a restore, repeats the restrictions and the erasures of parties that the ledger knows."""

from common.store.decisions import Lines
from services.privacy import mentions, notices, redacting, restrictions
from workers.runtime import withholding
from workers.runtime.chain import Chain

_REASON = "Decided after the backup"


def put_back(chain: Chain, rights: Lines) -> None:
    if chain.settings.here.has_register:
        _at_nza(chain, rights)
    else:
        _at_zn(chain, rights)


def _at_zn(chain: Chain, rights: Lines) -> None:
    """Withholds each signal of which there was news, until NZa has said again how it stands."""
    with chain.transaction() as store:
        known = {each.id for each in store.notices.about(None)}
        for row in store.decisions.put_back("notices", rights["notices"]):
            if row["id"] not in known:
                store.restrictions.put(row["number"], is_in_force=True)
        withholding.withhold_all(store)


def _at_nza(chain: Chain, rights: Lines) -> None:
    with chain.transaction() as store:
        restricted = {*store.restrictions.all()}
        known = {each.salt for each in store.redactions.by_ids(rights["redactions"])}
        changed = {table: store.decisions.put_back(table, lines) for table, lines in rights.items()}
    for number in sorted({row["number"] for rows in changed.values() for row in rows}):
        with chain.transaction(read_only=True) as store:
            dossier = store.register.even_if_erased(number)
        if dossier is None:  # an earlier restore gave it another number
            continue
        # One that is lifted by now was in force for all that the backup has, unless it knows it.
        ids = [
            row["id"]
            for row in changed["redactions"]
            if row["number"] == number and (row["is_in_force"] or row["id"] not in known)
        ]
        refused = mentions.refused_about(chain, [dossier])[number]
        with chain.transaction() as store:
            if erased := store.redactions.by_ids(ids):
                (dossier,) = store.register.by_numbers([number])
                redacting.apply(erased, dossier, refused, store)
                store.audit.record("erased-again", [number], reason=_REASON)
        with chain.transaction() as store:
            under_way = withholding.lock(number, dossier.key, store)
            (dossier,) = store.register.by_numbers([number])
            if dossier.is_restricted != (number in restricted) and not dossier.erased_at:
                is_restricted = dossier.is_restricted
                store.audit.record(
                    "restricted" if is_restricted else "released", [number], reason=_REASON
                )
            notices.tell_zn(dossier, store)
            restrictions.enforce(dossier, under_way, store, chain.settings, is_replay=True)
