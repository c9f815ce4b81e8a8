"""show, which prints a message and takes out its attachments."""

import json

from tests.support.commands import signaalketen
from tests.support.messages import bijlage, fs801, signal


def show(folder, *arguments):
    result = signaalketen("show", *arguments, cwd=folder)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_show_has_labels_and_keeps_text_as_text(tmp_path):
    (tmp_path / "a.xml").write_text(fs801(signal(summary="[red]een\x9b2J\nBedrag: 1\u202e")))
    shown = show(tmp_path, "a.xml")
    assert "ZorgSoort: 21 = Wijkverpleging\n" in shown
    assert "Samenvatting: [red]een\\x9b2J\n        | Bedrag: 1\\u202e\n" in shown
    (described,) = json.loads(show(tmp_path, "a.xml", "--json"))["Fraudesignalen"]
    assert described["Status"] == {"FraudeStatus": {"code": "04", "label": "In onderzoek"}}

    (tmp_path / "a.xml").write_text("<Bericht")
    assert "error XML" in signaalketen("show", "a.xml", cwd=tmp_path).stderr


def test_an_attachment_s_name_never_leads_outside_the_folder(tmp_path):
    names = ["../../a.pdf", f"{tmp_path}/a.pdf", "..\\..\\a.pdf", "link.pdf", "...pdf", "NUL.pdf"]
    names += ["-rf\n*.PDF", "é" * 250 + ".pdf"]
    attached = [bijlage(bytes([index]), name) for index, name in enumerate(names)]
    (tmp_path / "a.xml").write_text(fs801(signal(attachments=attached)))
    (folder := tmp_path / "x" / "y").mkdir(parents=True)
    (folder / "link.pdf").symlink_to(tmp_path / "target")
    before = set(tmp_path.rglob("*"))
    show(tmp_path, "a.xml", "--extract", folder)
    added = sorted(set(tmp_path.rglob("*")) - before, key=lambda path: path.read_bytes())
    assert {path.parent for path in added} == {folder}
    expected = [
        "a.pdf",
        "a (2).pdf",
        "a (3).pdf",
        "link (2).pdf",
        "bijlage.pdf",
        "_NUL.pdf",
        "rf__.PDF",
    ]
    assert [path.name for path in added] == [*expected, "é" * 100 + ".pdf"]
