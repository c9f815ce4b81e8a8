"""Takes a party or an attachment out of all that this site keeps of a signal."""

from collections.abc import Sequence
from functools import reduce

from common.domain import legal_holds
from common.domain.dossier import Dossier
from common.domain.redaction import Redaction, without
from common.standard.message import Signal
from common.store.content import ORIGINAL, Use
from common.store.router.entries import Entry, subject_of
from common.store.router.outline import Outline
from common.store.router.submissions import Submission
from common.store.transaction import Transaction
from services.privacy import removal
from services.privacy.eraser import submissions_of
from workers.runtime import recall

Replaced = dict[str, tuple[str, Signal]]  # by the name of the old content


def scrubbed(redactions: Sequence[Redaction], text: str) -> str:
    return reduce(lambda left, each: each.scrubbed(left), redactions, text)


def apply(
    redactions: Sequence[Redaction], dossier: Dossier, refused: set[str], store: Transaction
) -> None:
    """Rewrites its versions, follow-ups, messages, reports, drafts and notes.

    A file as it was sent cannot be changed, so one that had any of this is deleted, and so are
    those in `refused`. A message on its way to the register is left for the register to hold.
    """
    number = dossier.number
    ids = submissions_of([dossier], store)[number] | refused
    under_way = store.parking.take_all_unfinished(ids)
    store.lock()
    holds = {*store.erasure.under_legal_hold()}
    store.submissions.expect(ids)
    for submission in map(store.submissions.get, sorted(ids)):
        if not submission.report.is_decided:
            continue
        positions = removal.positions_of([dossier], submission, store)
        is_changed = _rewrite(redactions, submission, positions, store)
        if (is_changed or submission.id in refused) and store.content.original(submission.id):
            held = holds & {*submission.report.numbers}
            legal_holds.require_original_free(dossier, submission.id, held)
            store.content.release(submission.id, [ORIGINAL])
        before = submission.report.as_json()
        submission.report.scrub(positions, lambda text: scrubbed(redactions, text))
        if submission.report.as_json() != before:
            store.submissions.save(submission)
            theirs = [each for each in under_way if each.submission_id == submission.id]
            removal.rewrite_reports(submission, theirs, store)
    for draft in store.drafts.of_signal(number, dossier.key):
        if (left := without(redactions, Signal(draft.content))).xml != draft.content:
            draft.content = left.xml
            store.drafts.save(draft)
            store.drafts.use_files(draft.id, store.drafts.files(draft.id) & left.attachments)
    store.cases.rewrite_notes(number, lambda text: scrubbed(redactions, text))
    store.notices.rewrite_texts(number, lambda text: scrubbed(redactions, text))
    store.write_content()


def _rewrite(
    redactions: Sequence[Redaction], submission: Submission, positions: set[int], store: Transaction
) -> bool:
    """Rewrites the signals at these positions. Returns whether anything had to go."""
    entries = [each for each in store.timeline.of_submission(submission.id) if each.outline]
    replaced = _replace_content(redactions, submission.id, positions, entries, store)
    store.replacing.replace(submission.id, replaced)
    is_changed = bool(replaced)

    def reference(text: str) -> str:
        return reduce(lambda left, each: each.reference(left), redactions, text)

    for version in store.register.versions_of(submission.id) if positions else ():
        is_changed |= reference(version.reference) != version.reference
        version.reference = reference(version.reference)
    for entry in entries if positions else ():
        assert entry.outline is not None
        outline = _referring_to(replaced, entry.outline)
        envelope = outline.envelope._replace(reference=reference(outline.envelope.reference))
        if (outline := outline._replace(envelope=envelope)) != entry.outline:
            is_changed = True
            if entry.unfinished:
                recall.replace(entry, outline, store)
            else:
                store.journal.set_outline(entry, outline)
    return is_changed


def _replace_content(
    redactions: Sequence[Redaction],
    submission_id: str,
    positions: set[int],
    entries: list[Entry],
    store: Transaction,
) -> Replaced:
    in_use = store.replacing.contents_of(submission_id)
    in_use |= {each[:2] for e in entries if e.outline for each in e.outline.references}
    replaced: Replaced = {}
    for position in sorted(positions):
        old = {name: Signal(store.content.get(name)) for at, name in in_use if at == position}
        new = {name: without(redactions, signal) for name, signal in old.items()}
        if new == old:
            continue
        store.content.release(submission_id, [position])
        for name, signal in new.items():
            use = Use(submission_id, position, subject_of(signal))
            for attachment in signal.attachments:
                store.content.use(attachment, use)
            if (new_name := store.content.put(signal.xml, use)) != name:
                replaced[name] = new_name, signal
    store.write_content()
    return replaced


def _referring_to(replaced: Replaced, outline: Outline) -> Outline:
    references = tuple(
        each._replace(sha256=replaced[each.sha256][0]) if each.sha256 in replaced else each
        for each in outline.references
    )
    return outline._replace(references=references)
