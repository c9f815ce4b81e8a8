"""Fills an empty database from a backup, and applies the ledger to it in the same transaction."""

import zipfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from common.domain.report import Report
from common.errors import Refused, SetupError
from common.logs import log
from common.store import dump
from common.store.access.audit import Action
from common.store.router import link
from common.store.router.submissions import Submission
from services.backups import ledger as ledgers
from services.backups import rights
from services.backups.checking import Backup
from services.backups.ledger import Ledger, OfAnother
from services.privacy import mentions
from services.privacy.eraser import Eraser
from workers.runtime import delivery_ways, reports
from workers.runtime.chain import Chain

# The ledger may lack the last numbers. The gap grows with its age, so that a second restore from
# the same ledger also passes those that were given out after the first.
_SKIPPED, _SKIPPED_A_SECOND = 100_000, 10
_REASON = "Erased after the backup"


@dataclass(frozen=True)
class Plan:
    backup: Backup
    ledger: Ledger | None
    next_number: int
    is_chosen: bool  # the operator gave that number


def plan(backup: Backup, ledger_file: Path | None, next_number: int | None, site: str) -> Plan:
    """Refuses a backup or a number that does not fit, before anything is made for it."""
    manifest = backup.manifest
    if (theirs := manifest.get("site", "both")) not in (site, "both" if site == "nza" else ""):
        advice = "ZN may not have the register" if site == "zn" else f'Set site = "{theirs}"'
        raise SetupError(f'This backup is of the site "{theirs}". {advice}.')
    ledger, why_not = ledger_for(backup, ledger_file)
    if site == "zn":  # it gives out no numbers
        return Plan(backup, ledger, 1, is_chosen=False)
    if ledger and next_number is None:
        return Plan(backup, ledger, ledger.next_number, is_chosen=False)
    least = max(manifest["next_number"], ledger.next_number if ledger else 0)
    if next_number is None or next_number < least:
        raise SetupError(
            f"{why_not}Give --next-number, at least {least}. Partners know numbers given out since "
            f"{manifest['created_at']}, so choose one above the highest signal_numbers in the "
            "logs. If in doubt, leave a wide gap."
        )
    return Plan(backup, ledger, next_number, is_chosen=True)


def restore(chain: Chain, plan: Plan) -> int:
    """Restores all or nothing, and returns the next number. After a failure it can be run again."""
    if plan.is_chosen and plan.next_number < (least := chain.high_water.read()):
        raise SetupError(
            f"Give --next-number, at least {least}: {chain.high_water.path} shows that the "
            "numbers below it are given out."
        )
    next_number, backup = max(plan.next_number, chain.high_water.read()), plan.backup
    if plan.ledger and not plan.is_chosen and chain.settings.here.has_register:
        age = max((chain.clock() - plan.ledger.taken_at).total_seconds(), 0)
        next_number += _SKIPPED + int(age * _SKIPPED_A_SECOND)
    with chain.as_one() as joined:
        _load(joined, backup, next_number)
        if plan.ledger:
            _put_back(joined, plan.ledger)
        with joined.transaction() as store:
            if chain.settings.embedded:
                store.submissions.forget_all_reply_to()
                store.journal.drop_reports()
            detail = f"from {backup.manifest['created_at']}, next_number={next_number}"
            store.audit.record("restored", detail=detail + (", ledger" if plan.ledger else ""))
    chain.migrate()
    if chain.settings.embedded:  # real workers do it too
        delivery_ways.follow(chain)
    chain.high_water.raise_to(next_number)
    log.info("restored", next_number=next_number)
    return next_number


def ledger_for(backup: Backup, path: Path | None) -> tuple[Ledger | None, str]:
    """Returns the ledger to apply, or else a sentence that says why there is none."""
    try:
        ledger = ledgers.read(path, backup.key) if path else None
    except OfAnother as problem:
        return None, f"{problem} "
    if ledger is None:
        return None, "There is no ledger beside this backup. "
    if ledger.taken_at < backup.made_at:
        return None, f"{path} is older than this backup. "
    return ledger, ""


def _load(chain: Chain, backup: Backup, next_number: int) -> None:
    database = chain.database
    with database.connection() as connection:
        if not dump.Dump(connection).is_empty():
            raise Refused(f"Nothing is restored, as {database.name} is in use. Take an empty one.")
        files = zipfile.Path(backup.archive, "files/")
        first_key = partial(database.first_key, backup.key)
        revision = backup.manifest["revision"]
        dump.load(connection, revision, backup.lines, files, next_number, first_key)
        link.set_site(connection, chain.settings.site, database.name)
        if not chain.settings.here.has_register:
            link.ask_to_rewind(connection, backup.made_at)


def _put_back(chain: Chain, ledger: Ledger) -> None:
    """Repeats what was decided since the backup. Holds come last, as they would stop an erasure."""
    with chain.transaction() as store:
        for table, lines in ledger.access.items():
            store.decisions.put_back(table, lines)
        dossiers = store.decisions.put_back_numbers(ledger.signals)
        holds = {each.number: each.legal_hold for each in dossiers}
        for each in dossiers:
            each.legal_hold = None
        refused = {*store.erasure.refused()}
    going = [d for d in dossiers if ledger.signals[d.number].is_erased and not d.erased_at]
    eraser, about = (
        Eraser(chain, "erased", dry_run=False, is_repeat=True),
        mentions.refused_about(chain, going),
    )
    outcomes = eraser.signals({d.number: about[d.number] for d in going}, _REASON, waits=False)
    for outcome in outcomes.values():
        if isinstance(outcome, Refused):
            raise outcome
    for submission_id, sent in ledger.submissions.items():
        if sent.is_purged and submission_id in refused:
            eraser.refused_content(submission_id, _REASON)
    rights.put_back(chain, ledger.rights)
    with chain.transaction() as store:
        for each in store.register.by_numbers(holds):
            each.legal_hold = reason = ledger.signals[each.number].legal_hold
            if reason != holds[each.number]:
                action: Action = "hold-placed" if reason else "hold-released"
                store.audit.record(action, [each.number], reason=reason)
    _report_as_lost(chain, ledger)


def _report_as_lost(chain: Chain, ledger: Ledger) -> None:
    """Gives each submission that the backup lacks a report, which asks for it again."""
    with chain.transaction() as store:
        known = store.decisions.submissions()
        taken = {(each.sender, each.digest) for each in known.values()}
        for submission_id, sent in ledger.submissions.items():
            is_lost = submission_id not in known and (sent.sender, sent.digest) not in taken
            if is_lost and sent.digest and not sent.is_refused:
                report = Report.lost(submission_id)
                submission = Submission(report, sent.sender, sent.digest, sent.received_at)
                submission.purged_at = store.now  # there is nothing left to purge
                store.submissions.add(submission)
                reports.announce(submission, store)
