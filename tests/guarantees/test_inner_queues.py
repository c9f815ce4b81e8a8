"""A step works from the XML on its queue, and the journal says only what is genuine and in turn."""

from contextlib import closing

from tests.support.messages import Delivery, fs801, signal
from tests.support.partner import Partner
from tests.support.waiting import until


def summaries(partner, code, count):
    return [each["Samenvatting"] for each in partner.wait_for(partner.deliveries, code, count)]


def versions(*texts):
    first, *later = texts
    changes = (signal(kind="Wijziging", number=1, summary=text) for text in later)
    return [fs801(each) for each in (signal(summary=first), *changes)]


def taken_from_split(stack, messages):
    """Returns what these messages put on `nza.split`, whose worker is stopped."""
    stack.kill("nza.split")
    for message in messages:
        stack.partner.publish("008", message)
    return stack.partner.wait_for(stack.partner.take, "nza.split", len(messages))


def test_nothing_is_split_while_another_consumer_takes_the_queue(stack, traffic):
    case, taken = traffic.open_case(), []
    stack.rest()
    with closing(Partner(stack.settings["broker_url"])) as other:
        other.channel.basic_consume(
            "nza.split",
            lambda _channel, _method, properties, _body: taken.append(properties.message_id),
            auto_ack=True,
            arguments={"x-priority": 10},
        )
        traffic.change(case, times=20)
        until(lambda: len(set(taken)) == 20 < len(taken), "the worker to ask for them again")
        assert stack.unfinished().count("nza.split") == 20
        assert len(traffic.ledger.seen["004", case.kenmerk, None]) == 1
    assert traffic.verdict(timeout=30) == []
    assert traffic.ledger.repeats == 0


def test_a_step_does_not_read_its_message_from_the_journal(stack):
    stack.kill("nza.split")
    stack.partner.publish("008", fs801(signal(summary="van de queue")))
    until(lambda: stack.partner.depth("nza.split"), "the message")
    stack.sql("UPDATE contents SET data = 'damaged'")
    stack.kill("nza.forward")
    stack.start("nza.split")
    ((_, body),) = stack.partner.wait_for(stack.partner.take, "nza.forward")
    assert Delivery(body)["Samenvatting"] == "van de queue"


def test_altered_repeated_and_reordered_messages_change_nothing(stack):
    taken = taken_from_split(stack, versions("een", "twee", "drie"))
    assert [Delivery(body)["Samenvatting"] for _, body in taken] == ["een", "twee", "drie"]
    altered = [(properties, body.replace(b"004", b"006")) for properties, body in taken]
    stack.start()
    for properties, body in [*altered, *taken[::-1], *taken, *altered]:
        stack.partner.publish("", body, "", "nza.split", message_id=properties.message_id)
    assert summaries(stack.partner, "004", 3) == ["een", "twee", "drie"]
    until(lambda: not stack.partner.depth("nza.split"), "the queue to drain")
    stack.rest()
    assert (stack.partner.depth("out.004"), stack.partner.depth("out.006")) == (0, 0)


def test_a_lost_message_is_published_again_also_while_others_keep_coming(stack):
    taken_from_split(stack, versions("verloren"))
    stack.start()
    others = (fs801(signal(f"Ander{index}", ["005"])) for index in range(10_000))

    def arrives_amid_traffic():
        stack.partner.publish("008", next(others))
        return stack.partner.depth("out.004")

    until(arrives_amid_traffic, "the lost message")
    stack.rest()


def test_a_run_of_changes_to_one_signal_shares_its_transactions(stack):
    stack.kill("zn.validate")
    texts = [str(index) for index in range(60)]
    for message in versions(*texts):
        stack.partner.publish("008", message)
    stack.start()
    assert summaries(stack.partner, "004", 60) == texts
    stack.rest()
    batches = (
        "SELECT count(DISTINCT finished_at) FROM journal WHERE kind != 'report' GROUP BY queue"
    )
    assert max(stack.sql(batches)) < (40,)


def test_xml_that_is_too_large_for_the_broker_travels_as_a_claim_check(stack):
    stack.replace("nza.number", max_queue_bytes=1000)
    ((_, body),) = taken_from_split(stack, versions("groot"))
    assert body.startswith(b"<ClaimCheck ")
    stack.start("nza.split", max_queue_bytes=1000)
    assert summaries(stack.partner, "004", 1) == ["groot"]


def test_the_gateway_itself_publishes_what_it_has_stored(stack, serve):
    stack.kill("zn.forward")
    assert serve(**stack.settings).post("008", fs801()).status_code == 202
    ((_, body),) = stack.partner.wait_for(stack.partner.take, "zn.forward")
    assert Delivery(body).envelope == "008,017,017"
    stack.start()
    assert summaries(stack.partner, "004", 1) == ["Een vermoeden"]
