import pytest

from common.domain.report import Report, SignalReport
from common.domain.states import SignalState
from common.standard.findings import Place, warning


def reported(*states):
    late = warning("LATE", Place("SignaalNummer"), "late")
    signals = [SignalReport("K", "Nieuw", SignalState(each), findings=[late]) for each in states]
    (report := Report("id")).decide(signals, [{"SignaalNummer": 7}] * len(states))
    return report


@pytest.mark.parametrize(
    ("states", "state"),
    [
        (["routed", "duplicate"], "accepted"),
        (["held", "rejected"], "partial"),
        (["rejected"], "rejected"),
    ],
)
def test_a_report_s_state_follows_from_its_signals(states, state):
    assert reported(*states).state == state


def test_the_register_s_findings_get_their_path_and_line():
    assert reported("routed", "routed").signals[1].findings[0].place[:2] == (
        "/Bericht/Fraudesignaal[2]/FraudeID/SignaalNummer",
        7,
    )


def test_a_signal_s_json_reads_back_and_names_who_missed_it_only_if_anyone_did():
    (signal,) = reported("routed").signals
    assert {"missed", "reason", "erased"}.isdisjoint(signal.as_json())
    signal.give_up(["008"], "Stuk")
    assert SignalReport.from_json(signal.as_json()) == signal
    assert (signal.as_json()["missed"], signal.as_json()["state"]) == (["008"], "undelivered")


def test_redacting_takes_out_what_was_written_about_the_others():
    report = reported("routed", "routed")
    report.findings = [
        warning("X", Place(f"/Bericht/Fraudesignaal[{n}]/Iban"), "no-receipt", reason="geheim")
        for n in (1, 2)
    ]
    report.redact({1})
    assert [(each.kenmerk, each.erased) for each in report.signals] == [("", True), ("K", False)]
    assert ["geheim" in str(each.as_json()) for each in report.findings] == [False, True]
