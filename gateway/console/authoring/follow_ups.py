"""A holder's follow-up, written in a form. It goes in by the door, as any other does."""

import io

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response
from pydantic import BaseModel, ValidationError

from common.domain import routing
from common.domain.states import Leg, SubmissionState
from common.organisation_settings import Code
from common.standard import reading
from common.standard.message import OPVOLGING, Envelope, Message, Signal, build
from common.standard.model import times
from common.standard.model.profile import Kind
from common.standard.model.schema import Element
from common.store.router.entries import digest_of, number_subject
from gateway.console.shell import pages
from gateway.console.shell.access import Receiver, Visit, found
from gateway.console.signals import dossiers, submissions
from services.register import browsing
from services.register.browsing import Opened
from services.register.remote import NzaAway

router = APIRouter()
_COMPLETED = "05"  # the one FraudeStatus that has a result and measures (CD006 to CD008)


class _About(BaseModel):
    """What a follow-up repeats of its signal. Its form has this, for when NZa cannot be asked."""

    registered_at: str
    owner: Code
    kenmerk: str
    addressee: Code
    reference: str


@router.get("/signals/{number}/follow-up")
def follow_up_form(number: int, visit: Receiver) -> Response:
    opened = _opened(visit, number)
    values = {"VerwerkingStatus": ["01"], "FraudeStatus": ["01"]}
    for each, content in opened.answers:  # it starts from their last one
        if each.sender == visit.user.organisation:
            fields = content.parse().iterfind("Status/*")
            values = {str(field.tag): field.xpath("descendant::text()") for field in fields}
    values.pop("AfwijsReden", None)  # it would go along unseen with another status
    values = visit.kept(visit.request.url.path) or values
    return _form(visit, opened, values, _sent_before(visit, opened))


@router.post("/signals/{number}/follow-up")
def send_follow_up(number: int, visit: Receiver) -> Response:
    try:
        opened, values = _opened(visit, number), _given(visit)
    except NzaAway:
        return _send_unchecked(visit, number)
    if visit.whole("version") != opened.nth:
        return dossiers.page(visit, number, problem="outdated", status=409, draft=values)
    sent_before, seen = _sent_before(visit, opened), visit.whole("answers")
    if visit.text("resume"):  # after they have seen what came in between
        return _form(visit, opened, values, sent_before if seen is None else seen)
    body = _message(visit, number, _about(visit, opened), values).to_bytes()
    if seen not in (None, sent_before) and not _is_second_click(visit, body):
        return dossiers.page(visit, number, problem="answered meanwhile", status=409, draft=values)
    if problem := _fault_in(body, visit):
        return _form(visit, opened, values, sent_before, problem)
    report = submissions.await_chain(visit, _submit(visit, body))
    codes = {each.code for each in report.all_findings}
    if report.state is SubmissionState.ACCEPTED and codes <= {"LATE"}:
        return pages.redirect(f"/signals/{number}", done="late" if codes else "answered")
    return pages.redirect(f"/submissions/{report.id}")


def _send_unchecked(visit: Visit, number: int) -> Response:
    """Sends it by what its form says of the signal. Like a file, it waits, and NZa checks it."""
    try:
        about, values = _About.model_validate_json(visit.text("about")), _given(visit)
    except ValidationError:
        raise HTTPException(400) from None
    body = _message(visit, number, about, values).to_bytes()
    if problem := _fault_in(body, visit):
        shown = {"nth": visit.whole("version"), "sent_before": visit.whole("answers")}
        return _page(visit, number, about, values, problem, opened=None, **shown)
    return pages.redirect(f"/submissions/{_submit(visit, body)}", done="nza away")


def _fault_in(body: bytes, visit: Visit) -> str:
    read = reading.read(iter([body]), visit.chain.settings.profile)
    if any(each.code == "BSN" and each.severity == "error" for each in read.findings):
        return "bsn"
    if any(each.id == "measure-and-none" for each in read.findings):
        return "measure and none"
    return "incomplete" if read.message is None else ""


def _submit(visit: Visit, body: bytes) -> str:
    return submissions.submit(visit, io.BytesIO(body), by_form=True).report.id


def _sent_before(visit: Visit, opened: Opened) -> int:
    """Counts the organisation's follow-ups, with those that have yet to reach the register."""
    with visit.chain.transaction(read_only=True) as store:
        hops = store.timeline.about([number_subject(opened.view.dossier.number)])
        under_way = {
            hop.submission_id for hop in hops if hop.unfinished and hop.leg is Leg.SUBMITTED
        }
        theirs = (store.submissions.find(each, visit.user.organisation) for each in under_way)
        return opened.own_follow_ups + sum(each is not None for each in theirs)


def _is_second_click(visit: Visit, body: bytes) -> bool:
    with visit.chain.transaction(read_only=True) as store:
        return bool(store.submissions.by_digest([(visit.user.organisation, digest_of(body))]))


def _opened(visit: Visit, number: int) -> Opened:
    opened = found(browsing.dossier(visit.chain, visit.working_as, number))
    if opened.view.latest_to(visit.user.organisation) is None:
        raise HTTPException(403)
    if _addressee(visit, opened) not in visit.chain.settings.members:  # it has left the chain
        raise HTTPException(303, headers={"Location": f"/signals/{number}?done=not+possible"})
    return opened


def _given(visit: Visit) -> dict[str, list[str]]:
    """Reads the form in the standard's order, without the fields that it has folded away."""
    names = ["VerwerkingStatus", "AfwijsReden", "FraudeStatus"]
    completed = visit.text("FraudeStatus") == _COMPLETED
    values = {
        name: [visit.text(name)] for name in names + (["OnderzoekResultaat"] if completed else [])
    }
    if completed:
        ticked = visit.form.getlist("Maatregelen")
        values["Maatregelen"] = [
            code for code in visit.words.options("Maatregel") if code in ticked
        ]
    return {name: texts for name, texts in values.items() if any(texts)}


def _addressee(visit: Visit, opened: Opened) -> str:
    version = found(opened.view.latest_to(visit.user.organisation))
    return routing.follow_up_addressee(version, opened.view.dossier, visit.chain.settings.members)


def _about(visit: Visit, opened: Opened) -> _About:
    dossier = opened.view.dossier
    return _About(
        registered_at=dossier.registered_at,
        owner=dossier.owner,
        kenmerk=dossier.kenmerk,
        addressee=_addressee(visit, opened),
        reference=opened.view.versions[-1].reference,
    )


def _message(visit: Visit, number: int, about: _About, values: dict[str, list[str]]) -> Message:
    def element(name: str, texts: list[str]) -> Element:
        items = [build("Maatregel", text) for text in texts]
        return build(name, items if name == "Maatregelen" else texts[0])

    settings, sender = visit.chain.settings, visit.user.organisation
    identity = {
        "SignaalType": OPVOLGING,
        "SignaalNummer": str(number),
        "AanleverDatumTijd": about.registered_at,
        "AanleverOrganisatieID": about.owner,
        "InternKenmerk": about.kenmerk,
    }
    parts = [
        build("FraudeID", [build(*each) for each in identity.items()]),
        build("Status", [element(*each) for each in values.items()]),
    ]
    # Stamped when the form was opened, so that a double click gives the same bytes, sent once.
    sent = times.stamp(min(visit.whole("opened") or 0, times.seconds(visit.chain.clock())))
    way = (sender, settings.members[sender].router, about.addressee)
    signals = (Signal.of(build("Fraudesignaal", parts)),)
    return Message(
        Kind.FS802, settings.fs802_namespace, Envelope(*way, about.reference, sent), signals
    )


def _form(
    visit: Visit, opened: Opened, values: dict[str, list[str]], sent_before: int, problem: str = ""
) -> Response:
    number, about = opened.view.dossier.number, _about(visit, opened)
    shown = {"opened": opened, "nth": opened.nth, "sent_before": sent_before}
    return _page(visit, number, about, values, problem, **shown)


def _page(
    visit: Visit,
    number: int,
    about: _About,
    values: dict[str, list[str]],
    problem: str,
    **shown: object,
) -> Response:
    return visit.page(
        "follow_up",
        422 if problem else 200,
        number=number,
        about=about,
        values=values,
        problem=problem,
        now=times.seconds(visit.chain.clock()),
        **shown,
    )
