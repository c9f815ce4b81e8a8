"""Submissions and the mailbox."""

import base64
import socket
from concurrent.futures import ThreadPoolExecutor

from tests.support.case import assert_ten_deliveries
from tests.support.chains import codes, outcomes
from tests.support.commands import complaint, json_lines
from tests.support.faults import Cable
from tests.support.messages import CASE_FILES, NIEUW, Delivery, bijlage, edit, fs801, signal
from tests.support.storage import files_in, sql
from tests.support.waiting import until


def test_the_case_over_http(either):
    for path in CASE_FILES:
        sender = Delivery(path.read_bytes())["VerzenderID"]
        answer = either.post(sender, path.read_bytes())
        assert (answer.status_code, answer.json()["state"]) == (202, "received")
        assert answer.headers["location"] == f"/v1/submissions/{answer.json()['id']}"
        either.mailbox("008", CASE_FILES.index(path) + 1)
    counts = {"004": 2, "005": 3, "008": 5}
    assert_ten_deliveries(
        {
            code: [either.fetch(code, each) for each in either.mailbox(code, n)]
            for code, n in counts.items()
        }
    )

    # It stays until it is confirmed.
    first, second = either.mailbox("004")
    address = f"/v1/mailbox/{first['id']}"
    assert either.fetch("004", first).body == either.fetch("004", first).body
    assert [either.call("004", "DELETE", address).status_code for _ in "12"] == [204, 204]
    assert either.call("004", "GET", address).status_code == 404
    assert either.mailbox("004") == [second]

    # The lists are paged.
    for path, count in (("/v1/mailbox", 5), ("/v1/submissions", 3)):
        page, paged = {"next": f"{path}?limit=2"}, []
        while page["next"]:
            page = either.get("008", page["next"])
            paged += page["items"]
        assert (len(paged), paged) == (count, either.get("008", path)["items"])


def test_uploads_at_the_same_time_never_mix_and_one_file_is_one_submission(either):
    files = [bytes([index]) * 400_000 for index in range(6)]
    bodies = [fs801(signal(f"K{data[0]}", attachments=[bijlage(data)])) for data in files]
    either.token("008")
    with ThreadPoolExecutor(13) as pool:
        answers = [
            each.json()
            for each in pool.map(lambda b: either.post("008", b), bodies + bodies[:1] * 7)
        ]
    same = [answers[0], *answers[6:]]
    assert (
        len({each["id"] for each in same}),
        [each["duplicate"] for each in same].count(False),
    ) == (1, 1)
    either.mailbox("008", 6)
    arrived = [either.fetch("004", item) for item in either.mailbox("004", 6)]
    assert sorted((each["InternKenmerk"], base64.b64decode(each["Data"])) for each in arrived) == [
        (f"K{data[0]}", data) for data in files
    ]


def test_a_whole_message_error_is_a_problem_with_findings(serve):
    gateway = serve(max_message_bytes=20_000)
    large = fs801(signal(summary="x" * 20_000)).encode()
    for sender, body, status, expected in [
        ("008", b"", 422, {"XML"}),
        ("008", edit(NIEUW, ">Ja<", ">ja<"), 422, {"SCHEMA"}),
        ("015", NIEUW, 422, {"SENDER"}),
        ("008", large, 413, {"LIMIT"}),
        ("008", iter([large]), 413, {"LIMIT"}),  # without a Content-Length
    ]:
        answer = gateway.post(sender, body)
        problem = answer.json()
        assert (answer.status_code, problem["status"], set(codes(problem))) == (
            status,
            status,
            expected,
        )
        assert answer.headers["content-type"] == "application/problem+json"
        assert gateway.decided(sender, problem["id"])["findings"] == problem["findings"]


def test_validate_stores_nothing(gateway):
    def check(body):
        return gateway.call("015", "POST", "/v1/validate", content=body).json()

    assert check(fs801(signal(attachments=[bijlage(b"%PDF".ljust(500_000))]))) == {
        "valid": True,
        "findings": [],
    }
    assert [(f["code"], f["line"]) for f in check(edit(NIEUW, ">008<", ">8<"))["findings"]] == [
        ("SCHEMA", 8)
    ]
    assert gateway.get("015", "/v1/submissions")["items"] == []
    assert files_in(gateway.chain) == []


def test_an_upload_that_breaks_off_leaves_nothing(served):
    with socket.create_connection(("127.0.0.1", served.settings["port"])) as connection:
        token = served.token("008")
        head = f"POST /v1/submissions HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}"
        connection.sendall(f"{head}\r\nContent-Length: 999999\r\n\r\n{NIEUW}".encode())
    until(lambda: served.process.events("request"), "the gateway to notice")
    assert served.get("008", "/v1/submissions")["items"] == []
    assert served.process.events("crashed") == []


def test_a_202_survives_a_kill(served):
    accepted = served.post("008", NIEUW).json()
    served.process.kill()
    served.start()
    assert outcomes(served.decided("008", accepted["id"])) == [("routed", 1, ["004", "005"])]
    assert len(served.mailbox("004")) == 1


def test_a_202_survives_a_kill_while_the_broker_is_down(stack, servers, serve):
    servers.rabbit.kill()
    try:
        gateway = serve(**stack.settings)
        assert gateway.http.get("/readyz").status_code == 200
        assert gateway.post("008", NIEUW).status_code == 202
        gateway.process.kill()
    finally:
        servers.rabbit.start()
        servers.wait_until_up()
    stack.rest()
    assert [each["SignaalNummer"] for each in stack.partner.deliveries("004")] == ["1"]
    assert stack.partner.reports("008") == []  # it did not come by queue


def test_without_its_database_it_says_to_try_again(stack, servers, serve):
    gateway = serve(**stack.settings)
    gateway.token("008")
    cable = Cable(servers.postgres.port)
    gateway.process.kill()
    gateway.settings["database_url"] = servers.database_url(stack.database, cable.port)
    gateway.start()
    assert gateway.http.get("/readyz").status_code == 200
    cable.close()
    answer = gateway.post("008", NIEUW)
    assert (answer.status_code, answer.headers["retry-after"]) == (503, "2")
    assert "127.0.0.1" not in answer.text
    assert [gateway.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]


def test_an_organisation_on_queues_fetches_its_large_deliveries_here(stack, serve):
    gateway, data = serve(**stack.settings), bytes(range(256)) * 40_000
    gateway.send("008", fs801(signal(attachments=[bijlage(data)])))
    ((properties, body),) = stack.partner.wait_for(stack.partner.take, "out.004")
    address = properties.headers["fetch"]
    assert (body, gateway.call("005", "GET", address).status_code) == (b"", 404)
    assert base64.b64decode(Delivery(gateway.call("004", "GET", address).content)["Data"]) == data
    assert gateway.call("004", "DELETE", address).status_code == 204
    assert gateway.get("004", "/v1/mailbox")["items"] == []


def test_a_delivery_that_cannot_be_fetched_is_parked_and_holds_up_only_its_signal(gateway):
    gateway.send("008", fs801(signal(attachments=[bijlage(b"lost")])))
    gateway.send("008", fs801(signal(kind="Wijziging", number=1)))
    gateway.send("008", fs801(signal("K2")))
    broken, behind, other = gateway.mailbox("004", 3)
    move = "UPDATE contents SET piece = :piece WHERE size = 4"
    sql(gateway.chain, move, piece=1)
    for _ in range(3):
        assert gateway.call("004", "GET", f"/v1/mailbox/{broken['id']}").status_code == 500
    assert gateway.mailbox("004") == [other]

    sql(gateway.chain, move, piece=0)
    assert len(json_lines(gateway.operate("parked", "retry", "--all", "--json").stdout)) == 1
    assert gateway.mailbox("004") == [broken, behind, other]


def test_sigterm_ends_it_cleanly_and_a_taken_port_gets_one_line(served):
    assert "Address already in use" in complaint(served.operate("serve"))
    served.process.popen.terminate()
    assert served.process.popen.wait(10) == 0
    assert "Traceback" not in served.process.log.read_text()
