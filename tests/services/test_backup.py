import io
import subprocess
import threading
from contextlib import closing

from services.backups import archive, checking, restoring
from services.register import lookups
from tests.support.chains import Embedded, OnBroker, codes, outcomes
from tests.support.commands import PROGRAM, complaint, environment, signaalketen
from tests.support.keys import ENCRYPTED, WITH_KEY, opened
from tests.support.messages import bijlage, follow_up, fs801, fs802, signal
from tests.support.storage import attachments_in, sql
from tests.support.waiting import until

PROOF = bytes(range(256)) * 2000


def test_a_restore_onto_empty_servers_goes_on_with_the_case(stack, on_broker, own_stack, tmp_path):
    first = fs801(signal(to=["005:Opvolging"], attachments=[bijlage(PROOF)]))
    on_broker.send(first)
    stack.kill("nza.split")  # so that the backup has a change that is under way
    change = signal(to=["005", "015"], kind="Wijziging", number=1, attachments=[bijlage(PROOF)])
    stack.partner.publish("008", fs801(change))
    until(lambda: stack.unfinished() == ["nza.split"], "the split to be next")
    assert stack.command("backup", file := tmp_path / "backup.zip", *ENCRYPTED).returncode == 0
    assert file.stat().st_mode & 0o077 == 0
    assert "does not exist yet" in complaint(stack.command("backup", file, *ENCRYPTED))
    assert "in use" in complaint(stack.command("restore", file, *WITH_KEY, "--next-number", 9), 1)

    own_stack.migrate()  # as the compose file does
    for too_low in ((), ("--next-number", 1)):
        assert "at least 2" in complaint(own_stack.command("restore", file, *WITH_KEY, *too_low))
    assert own_stack.command("restore", file, *WITH_KEY, "--next-number", 50).returncode == 0
    own_stack.start()
    own_stack.rest()
    with closing(OnBroker(own_stack)) as restored:
        arrived = restored.deliveries()
        assert {code: [each["SignaalType"] for each in got] for code, got in arrived.items()} == {
            "005": ["Wijziging"],
            "008": ["Routing"],
            "015": ["Wijziging"],
        }
        assert arrived["015"][0]["Data"] in bijlage(PROOF)
        assert restored.send(first)["duplicate"]
        assert outcomes(restored.send(fs802(follow_up(), sender="015"))) == [("routed", 1, ["008"])]
        assert outcomes(restored.send(fs801(signal("K2")))) == [("routed", 50, ["004"])]
        assert codes(restored.send(fs801(signal(kind="Wijziging", number=2)))) == ["UNKNOWN_SIGNAL"]


def test_a_backup_of_a_running_chain_is_consistent_in_either_mode(chain, tmp_path):
    def send():
        for index in range(6):
            chain.send(fs801(signal(f"K{index}", attachments=[bijlage(b"%d" % index)])))

    chain.send(fs801(signal("Eerst", "nobody")))
    sender, taken = threading.Thread(target=send), {}
    sender.start()
    while sender.is_alive() or not taken:
        manifest = archive.write(chain.chain, file := io.BytesIO())
        taken[manifest["next_number"]] = file
    for next_number, file in list(taken.items())[::3]:
        with closing(Embedded(tmp_path / str(next_number))) as restored:
            plan = restoring.plan(checking.checked(file), None, next_number, "both")
            restoring.restore(restored.chain, plan)
            restored.send(fs801(signal("Daarna", "nobody")))  # and all that was under way
            signals = lookups.signals(restored.chain, "008", None, 99, 99)
            assert [view.dossier.number for view in signals] == list(range(len(signals), 0, -1))
            assert len(signals) >= next_number
            assert len(attachments_in(restored.chain)) == len(signals) - 2
            with restored.chain.transaction() as store:
                assert store.timeline.backlog() == []


def test_by_pipe_and_with_damage(embedded, tmp_path):
    embedded.send(fs801(signal(attachments=[bijlage(PROOF)])))
    env = environment({"data": embedded.data})
    whole = subprocess.check_output([*PROGRAM, "backup", "-", *ENCRYPTED], env=env)
    target, middle = ["--data", tmp_path / "new", "--next-number", "2"], len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"oops" + whole[middle + 4 :]):
        (file := tmp_path / "damaged.age").write_bytes(damaged)
        assert "damaged" in complaint(signaalketen("restore", file, *WITH_KEY, *target), 1)
        assert not (tmp_path / "new").exists()
    subprocess.run([*PROGRAM, "restore", "-", *WITH_KEY, *target], input=whole, env=env, check=True)
    assert "routed" in signaalketen("trace", 1, *target[:2]).stdout

    sql(embedded.chain, "UPDATE contents SET data = :rot WHERE size = :n", rot=b"rot", n=len(PROOF))
    result = embedded.command("backup", file := tmp_path / "lacking.zip", *ENCRYPTED)
    assert (result.returncode, "lacks 1 file" in result.stderr) == (1, True)
    assert opened(file).testzip() is None


def test_a_backup_needs_a_recipient(embedded, tmp_path):
    assert "key create" in complaint(embedded.command("backup", file := tmp_path / "backup.age"))
    assert not file.exists()
    public = signaalketen("key", "create", key := tmp_path / "key").stdout.strip()
    assert (
        key.stat().st_mode & 0o077,
        "exists" in complaint(signaalketen("key", "create", key)),
    ) == (0, True)
    assert embedded.command("backup", file, backup_recipients=f'["{public}"]').returncode == 0
    assert "manifest.json" in opened(file, key).namelist()
