import io

from hypothesis import given, settings
from lxml import etree

from common.standard import reading
from common.standard.message import Message
from common.standard.model.profile import Profile
from common.standard.parsing import attachments
from tests.support.chains import assert_valid
from tests.support.generating import valid_messages
from tests.support.messages import Delivery, content


class Shelf(dict):
    current = b""

    def write(self, data):
        self.current += data

    def finish(self, sha256):
        self[sha256], self.current = self.current, b""


@settings(max_examples=120)
@given(valid_messages())
def test_reading_and_writing_change_nothing(xml):
    shelf = Shelf()
    read = reading.read(iter([xml.encode()]), Profile(), shelf)
    assert [finding for finding in read.findings if finding.severity == "error"] == []

    stored = read.message.to_bytes()
    assert Message.from_bytes(stored) == read.message

    written = b"".join(attachments.expand(stored, lambda sha256: io.BytesIO(shelf[sha256])))
    assert attachments.expanded_size(
        stored, {name: len(data) for name, data in shelf.items()}
    ) == len(written)
    assert content(etree.fromstring(written)) == content(etree.fromstring(xml))
    assert reading.read(iter([written]), Profile()).message == read.message
    assert_valid(Delivery(written))
