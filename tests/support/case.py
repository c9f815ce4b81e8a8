"""The worked case, for every way of running the chain."""

from tests.support.chains import assert_valid
from tests.support.messages import CASE_FILES, CASE_HOPS, Delivery, content

DELIVERED = [hop for hop in CASE_HOPS if hop[1] not in ("001", "017")]
_RECEIVERS = (["004", "005", "008"], ["008"], ["005", "008"], ["008"], ["004", "005", "008"])


def play_by_queue(partner):
    """Sends each message once the one before it has arrived, as its partners would."""
    arrived = {}
    for path, receivers in zip(CASE_FILES, _RECEIVERS, strict=True):
        partner.publish(Delivery(path.read_bytes())["VerzenderID"], path.read_bytes())
        for code in receivers:
            arrived.setdefault(code, []).extend(partner.wait_for(partner.deliveries, code))
    return arrived


def assert_ten_deliveries(arrived):
    assert {
        code: [[each["BerichtCode"], each.envelope, each["SignaalType"]] for each in got]
        for code, got in arrived.items()
    } == {code: [hop[2:] for hop in DELIVERED if hop[1] == code] for code in ("004", "005", "008")}

    nieuw, first, wijziging, second, sluiting = (Delivery(p.read_bytes()) for p in CASE_FILES)
    sent = {"004": [nieuw, sluiting], "005": [nieuw, wijziging, sluiting], "008": [first, second]}
    filled_in = ("SignaalNummer", "AanleverDatumTijd")
    for code, originals in sent.items():
        copies = [each for each in arrived[code] if not each.is_receipt]
        assert [content(each.signals[0], filled_in) for each in copies] == [
            content(each.signals[0], filled_in) for each in originals
        ]
    everything = [each for got in arrived.values() for each in got]
    assert len({tuple(each[name] for name in filled_in) for each in everything}) == 1
    for delivery in everything:
        assert_valid(delivery)
