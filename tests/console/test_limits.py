"""A form that is past a limit gets a page that says so, and changes nothing."""

import pytest

from services.authoring import drafts
from tests.support.console import Visitor
from tests.support.drafting import PDF, DraftForm

PARTIES = {f"Betrokkenen/Betrokkene[{n}]/Adressen/Adres": "100" for n in range(1, 501)}


@pytest.mark.parametrize(
    ("fields", "files"),
    [
        (PARTIES | {"Betrokkenen/Betrokkene": "500"}, 1),
        ({"Betrokkenen/Betrokkene": "999999999"}, 1),
        ({f"unknown {n}": "x" * 2**20 for n in range(9)}, 1),
        ({f"unknown {n}": "x" * 2**20 for n in range(9)}, 0),
        ({}, 1001),
    ],
    ids=["addresses", "parties", "text", "text without files", "files"],
)
def test_a_draft(gateway, fields, files):
    form = DraftForm.new(visitor := Visitor(gateway, "partner", "008"))
    action, uploads = (
        form.page.get_element_by_id("draft").action,
        [("files", ("a.pdf", PDF))] * files,
    )
    answer = visitor.http.post(action, data=form.fields | fields, files=uploads)
    assert (answer.status_code, "more than a form takes at once: 100 files" in answer.text) == (
        413,
        True,
    )
    assert drafts.of(gateway.chain, "008") == []


@pytest.mark.parametrize("files", [[PDF] * 101, [bytes(3 * 2**20)]], ids=["many", "large"])
def test_files_past_a_limit_do_not_cost_the_text(new_gateway, files):
    gateway = new_gateway(max_message_bytes=2**20, max_xml_bytes=2**20)
    form = DraftForm.new(visitor := Visitor(gateway, "partner", "008"))
    page = visitor.http.post(
        form.page.get_element_by_id("draft").action,
        data=form.fields | {"Dossier/Samenvatting": "Getypt"},
        files=[("files", ("a.pdf", each)) for each in files],
        follow_redirects=True,
    ).text
    assert ("Getypt" in page, "none was attached" in page, "a.pdf" in page) == (True, True, False)
