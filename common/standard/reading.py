"""Reads a partner's file in one pass: the message in our form, and every finding."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import IO, BinaryIO, NamedTuple

from common.standard.checks import conditions, content, outdated, values
from common.standard.findings import (
    Finding,
    Findings,
    Place,
    Unreadable,
    error,
    shortened,
)
from common.standard.message import Envelope, Message, Signal
from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from common.standard.parsing import quick
from common.standard.parsing.attachments import Attachment, Sink
from common.standard.parsing.dialect import Dialect
from common.standard.parsing.scan import Node, Scan, scan
from common.standard.parsing.structure import Builder, Part, signal_path
from common.standard.partner_schemas.forms import Form

CHUNK_BYTES = 256 * 1024


class Field(NamedTuple):
    value: str
    place: Place


@dataclass
class Reading:
    """The result of reading a file. `message` is there only if no finding is an error.

    `envelope` and `identities` hold the valid fields of BerichtEnvelop and of each FraudeID in
    any case, so that the chain can add its own findings to the same pass.
    """

    findings: list[Finding]
    message: Message | None = None
    kind: Kind | None = None
    envelope: dict[str, Field] = field(default_factory=dict)
    identities: list[dict[str, Field]] = field(default_factory=list)
    attachments: list[Field] = field(default_factory=list)  # each by its SHA-256


def chunks_of(stream: BinaryIO, profile: Profile) -> Iterator[bytes]:
    """Yields a stream from its start, and raises `Unreadable` past the limit for a message."""
    size, known_size, most = 0, 0, profile.max_message_bytes
    if stream.seekable():
        known_size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
    while chunk := stream.read(CHUNK_BYTES):
        size += len(chunk)
        if max(size, known_size) > most:
            raise Unreadable("LIMIT", None, "message-limit", most=most)
        yield chunk


def read(chunks: Iterator[bytes], profile: Profile, sink: Sink | None = None) -> Reading:
    """Reads and checks a message. Attachments go to `sink`; without one they are only checked."""
    head: list[bytes] = []
    try:
        head += islice(chunks, 2)
    except Unreadable as refusal:
        return Reading([refusal.finding])
    if len(head) == 1 and (reading := read_quickly(head[0], profile, sink)):
        return reading
    return read_thoroughly(chain(head, chunks), profile, sink)


def read_quickly(body: bytes, profile: Profile, sink: Sink | None = None) -> Reading | None:
    """Reads a small file in our own form that has no finding, and returns None for any other."""
    if (found := quick.parts(body, profile)) is None:
        return None
    kind, (header, *parts) = found
    fields = _fields(header, "BerichtEnvelop")
    for part in parts:
        if any(conditions.check(part, kind, _to_router(fields, profile))) or any(
            content.check(part, profile)
        ):
            return None
    if any(any(outdated.check(part, profile)) for part in (header, *parts)):
        return None
    if any(content.check_header(header, kind, profile)):
        return None
    for node in (node for part in parts for node in part.data.values()):
        (attachment := Attachment(sink)).feed(node.text)
        attachment.close()
    identities = [_fields(part, "FraudeID") for part in parts]
    envelope = Envelope(*(each.value for each in fields.values()))
    signals = tuple(Signal.of(part.element) for part in parts)
    message = Message(kind, profile.namespace(kind), envelope, signals)
    attached = [each for part in parts for each in _attachments(part)]
    return Reading([], message, kind, fields, identities, attached)


def read_thoroughly(chunks: Iterator[bytes], profile: Profile, sink: Sink | None = None) -> Reading:
    scanned = scan(chunks, profile, sink)
    findings, reading = Findings(), Reading([])
    if scanned.problem:
        findings.add(scanned.problem)
    if (root := scanned.root) is not None:
        name, form = root.name, None if scanned.is_json else _form(root, scanned, profile)
        reading.kind = form.kind if form else _kind(root, scanned, profile)
        if reading.kind is not None:
            _read_parts(reading, reading.kind, root, scanned, profile, findings, form)
            if form or name.lower() != "bericht" or scanned.is_json:
                _place_as_sent(reading, findings, form, shortened(name), scanned.is_json)
                return reading
        elif not scanned.problem:
            place = Place("/", root.line)
            findings.add(error("SCHEMA", place, "other-root", name=shortened(root.name)))
    reading.findings = findings.in_file_order()
    return reading


def recheck(message: Message, profile: Profile) -> Iterator[Finding]:
    """Yields the errors in a message that is in our form already. No limit applies to it."""
    spec = schema.grammar(message.kind).children["Fraudesignaal"]
    to_router = message.envelope.router == message.envelope.receiver
    for index, signal in enumerate(message.signals, 1):
        part = Part(signal.parse(), spec, signal_path(index))
        if schema.validator(message.kind, profile.receipt_type).validate(part.element):
            yield from conditions.check(part, message.kind, to_router)
        else:
            yield error("SCHEMA", Place(part.path), "invalid-signal")


def _read_parts(
    reading: Reading,
    kind: Kind,
    root: Node,
    scanned: Scan,
    profile: Profile,
    findings: Findings,
    form: Form | None,
) -> None:
    dialect = Dialect(kind, profile, findings, is_own_form=form is None)
    if form:
        form.unpack(root)
    builder, grammar, ours = (
        Builder(dialect, findings, is_ordered=not scanned.is_json),
        schema.grammar(kind),
        profile.namespace(kind),
    )
    for namespace, line in scanned.namespaces.items():
        if scanned.is_json or namespace in (form.namespaces if form else [ours]):
            continue
        if not namespace:
            dialect.warn("/Bericht", line, "no-namespace", ours=ours)
        else:
            dialect.warn(
                "/Bericht", line, "other-namespace", namespace=shortened(namespace), ours=ours
            )
    if root.name != "Bericht":
        dialect.warn("/Bericht", root.line, "other-name", name=root.name, ours="Bericht")

    nodes = builder.children(root, grammar, "/Bericht", complete=not scanned.problem)[::-1]
    if sum(node.name == "Fraudesignaal" for node in nodes) > profile.max_signals:
        place = Place("/Bericht", root.line)
        findings.add(error("LIMIT", place, "signal-limit", most=profile.max_signals))
        return
    root.children = ()  # each signal's nodes are freed once it is read
    signals: list[Signal] = []
    while nodes and not findings.is_full("error"):
        node, errors = nodes.pop(), findings.errors
        is_header = node.name == "Header"
        path = "/Bericht/Header" if is_header else signal_path(len(reading.identities) + 1)
        part = builder.part(node, grammar.children[node.name], path)
        _check_values(part, kind, profile, findings, errors)
        findings.extend(outdated.check(part, profile))
        if is_header:
            reading.envelope = _fields(part, "BerichtEnvelop")
            findings.extend(content.check_header(part, kind, profile))
            continue
        findings.extend(conditions.check(part, kind, _to_router(reading.envelope, profile)))
        findings.extend(content.check(part, profile))
        reading.identities.append(_fields(part, "FraudeID"))
        if not findings.errors:
            reading.attachments += _attachments(part)
            signals.append(Signal.consuming(part.element))
    if not findings.errors:
        envelope = Envelope(*(each.value for each in reading.envelope.values()))
        reading.message = Message(kind, ours, envelope, tuple(signals))


def _check_values(
    part: Part, kind: Kind, profile: Profile, findings: Findings, errors_before: int
) -> None:
    """Reports a part's invalid values. lxml judges, as it is fast, and xmlschema explains."""
    judge = schema.validator(kind, profile.receipt_type)
    if judge.validate(part.element):
        return
    findings.extend(values.check(part, kind, profile.receipt_type))
    if findings.errors == errors_before:  # the two disagree, and lxml has the last word
        for complaint in judge.error_log:
            place = part.place(part.element)
            findings.add(error("SCHEMA", place, "verbatim", text=complaint.message[:300]))
        for element in part.element.iter():
            element.text = None


def _fields(part: Part, parent: str) -> dict[str, Field]:
    return {
        str(each.tag): Field(text, Place(f"{part.path}/{parent}/{each.tag!s}", part.line(each)))
        for group in part.element.iterchildren(parent)
        for each in group
        if (text := each.text)
    }


def _attachments(part: Part) -> list[Field]:
    return [Field(each.text or "", part.place(each)) for each in part.data]


def _to_router(envelope: dict[str, Field], profile: Profile) -> bool | None:
    router, receiver = envelope.get("RouteerderID"), envelope.get("OntvangerID")
    return (
        router.value == receiver.value if router and receiver and profile.is_at_the_door else None
    )


def _form(root: Node, scanned: Scan, profile: Profile) -> Form | None:
    """Finds the form that has this root. If FS801 and FS802 share that, the code decides."""
    whole_name = next(iter(scanned.namespaces)), root.name
    fitting: list[Form] = [
        each for each in profile.forms if (each.root.namespace, each.root.name) == whole_name
    ]
    code = _first(root, "berichtcode")
    return min(fitting, key=lambda each: each.kind.value != code, default=None)


def _place_as_sent(
    reading: Reading, findings: Findings, form: Form | None, root: str, is_json: bool
) -> None:
    def as_sent(place: Place) -> Place:
        sent = form.path_of(place.path) if form else place.path.replace("/Bericht", f"/{root}", 1)
        return Place(place.path, place.line, None if sent == place.path else sent, is_json)

    reading.findings = [
        replace(each, place=as_sent(each.place)) for each in findings.in_file_order()
    ]
    reading.attachments = [each._replace(place=as_sent(each.place)) for each in reading.attachments]
    for fields in (reading.envelope, *reading.identities):
        fields.update(
            {name: each._replace(place=as_sent(each.place)) for name, each in fields.items()}
        )


def _kind(root: Node, scanned: Scan, profile: Profile) -> Kind | None:
    """Tells FS801 from FS802. Code, type and namespace vote, so one fault is one finding."""
    code, signal_type = _first(root, "berichtcode"), _first(root, "signaaltype")
    has_header = any(each.name.lower() == "header" for each in root.children)
    if root.name.lower() != "bericht" and not (
        has_header and code in [each.value for each in Kind]
    ):
        return None
    votes = [kind for kind in Kind if kind.value == code]
    votes += [kind for kind in Kind if signal_type in schema.simple_type("SignaalType", kind).codes]
    votes += [kind for kind in Kind if profile.namespace(kind) in scanned.namespaces]
    return Counter(votes).most_common(1)[0][0] if votes else None


def _first(node: Node, name: str) -> str | None:
    if node.name.lower() == name:
        return node.text
    return next((text for child in node.children if (text := _first(child, name))), None)


def pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK_BYTES), b"")
