"""validate, schema, demo and the settings."""

import pytest
import xmlschema

from common import settings_loader
from common.errors import SetupError
from common.settings import Settings
from tests.support.commands import ROOT, complaint, json_lines, signaalketen
from tests.support.messages import CASE, CASE_FILES, CASE_HOPS, NIEUW, edit


def test_validate_takes_a_folder_and_leaves_nothing_behind(tmp_path):
    result = signaalketen("validate", CASE, "--json", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert json_lines(result.stdout) == [
        {"file": str(path), "valid": True, "findings": []} for path in CASE_FILES
    ]
    assert list(tmp_path.iterdir()) == []


def test_validate_says_file_line_path_code_and_fix(tmp_path):
    (tmp_path / "a\x1b[2J.xml").write_text(edit(NIEUW, ">008<", ">8<"))
    result = signaalketen("validate", ".", cwd=tmp_path)
    assert result.returncode == 1
    assert result.stdout.splitlines() == [
        r"a\x1b[2J.xml:8: error SCHEMA at /Bericht/Header/BerichtEnvelop/VerzenderID",
        "    VerzenderID cannot be '8'. Write 008.",
        r"a\x1b[2J.xml: not valid, 1 error",
    ]
    (finding,) = json_lines(signaalketen("validate", tmp_path, "--json").stdout)[0]["findings"]
    assert list(finding) == ["severity", "code", "path", "line", "message", "id", "parameters"]


def test_a_missing_file_or_an_empty_folder_is_a_wrong_call(tmp_path):
    assert "no file or folder" in complaint(signaalketen("validate", tmp_path / "absent.xml"))
    assert "no message" in complaint(signaalketen("validate", tmp_path))


def test_schema_writes_xsds_that_take_the_case(tmp_path):
    assert signaalketen("schema", tmp_path / "xsd").returncode == 0
    for name, example in [("fs801.xsd", CASE_FILES[2]), ("fs802.xsd", CASE_FILES[1])]:
        xmlschema.XMLSchema(tmp_path / "xsd" / name).validate(example)
        text = (tmp_path / "xsd" / name).read_text()
        assert "reconstructed" in text
        assert "Vektis C.V." in text


def test_the_demo_shows_twenty_hops_twice_whatever_is_configured(tmp_path):
    first, second = (signaalketen("demo", cwd=tmp_path, settings={"data": "x"}) for _ in "12")
    assert (first.returncode, first.stderr, first.stdout) == (0, "", second.stdout)
    rows = [line.split() for line in first.stdout.splitlines() if "FS80" in line]
    assert [row[-1] for row in rows] == [hop[3] for hop in CASE_HOPS]
    assert "008 CZ Groep" in first.stdout
    assert len(list(tmp_path.glob("demo/hops/*.xml"))) == 20


def test_the_demo_deletes_nobody_s_files(tmp_path):
    (tmp_path / "data").mkdir()
    assert "not the demo's" in complaint(signaalketen("demo", tmp_path))
    assert (tmp_path / "data").exists()


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, monkeypatch):
    config = tmp_path / "settings.toml"
    config.write_text(
        'data = "file"\nmax_signals = 1\nmax_depth = 9\n[organisations.008]\nrouter = "nza"'
    )
    monkeypatch.setenv("SIGNAALKETEN_DATA", "variable")
    monkeypatch.setenv("SIGNAALKETEN_MAX_SIGNALS", "2")
    monkeypatch.setenv("SIGNAALKETEN_ORGANISATIONS__008__MANDATES", '["009"]')
    loaded = settings_loader.load(config, data="flag")
    assert (str(loaded.data), loaded.max_signals, loaded.max_depth) == ("flag", 2, 9)
    assert (loaded.members["008"].router, loaded.members["008"].mandates) == ("001", {"009"})
    assert loaded.members["009"].router == "017"


@pytest.mark.parametrize(
    ("toml", "advice"),
    [
        ("max_signals = 0", "max_signals (SIGNAALKETEN_MAX_SIGNALS) should be greater than 0"),
        ("max_signal = 5", "no setting max_signal"),
        ('receipt_type = "Route"', "'Routing' or 'Routering'"),
        ("fs801_namespace = 'a\"b'", "must be a URI"),
        ('[organisations.8]\nrouter = "zn"', "three digits"),
        (f'[organisations.008]\nname = "{"x" * 101}"', "one line of 1 to 100 characters"),
        ('[organisations.008]\nname = "a\\nb"', "one line of 1 to 100 characters"),
        ('[organisations.008]\noin = "123"', "oin must be 20 digits"),
        ('actor = "a/b"', "must be 1 to 64 letters"),
        (f'actor = "{"x" * 65}"', "must be 1 to 64 letters"),
        ('[organisations.017]\nrouter = "zn"', "routers"),
        ('database_url = "postgresql://u:hunter2@h/d"', "Set both"),
        ('database_url = "mysql://u:hunter2@h/d"', "must look like postgresql://"),
        ('broker_url = "amqp://u:hunter2@h:port/"', "must look like amqp://"),
        ('broker_url = "amqp://u:1/hunter2@h/"', "percent-encoded"),
        ("data = ", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named_and_its_value_is_not(tmp_path, toml, advice):
    (tmp_path / "settings.toml").write_text(toml)
    with pytest.raises(SetupError) as raised:
        settings_loader.load(tmp_path / "settings.toml")
    assert advice in str(raised.value)
    assert "hunter2" not in str(raised.value)


def test_config_works_before_and_after_the_command(tmp_path):
    (tmp_path / "c.toml").write_text("max_depth = 2")
    for arguments in (["--config", "c.toml", "validate"], ["validate", "--config", "c.toml"]):
        assert "LIMIT" in signaalketen(*arguments, CASE_FILES[0], cwd=tmp_path).stdout
    assert "absent.toml" in complaint(signaalketen("validate", CASE, "--config", "absent.toml"))


def test_a_misspelt_variable_is_pointed_out():
    result = signaalketen("validate", CASE, settings={"databse_url": "hunter2"})
    assert json_lines(result.stderr)[0]["variables"] == ["SIGNAALKETEN_DATABSE_URL"]


def test_the_docs_list_every_setting():
    page = (ROOT / "docs/settings.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name}`" not in page] == []
