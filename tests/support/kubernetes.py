"""A real API server, and in place of a node, plain processes that run what its pods say."""

import base64
import json
import os
import re
import secrets
import shutil
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

import trustme

from tests.support import programs
from tests.support.commands import PROGRAM, ROOT, environment
from tests.support.stack import Process
from tests.support.waiting import free_port, until

CHART = ROOT / "deploy/helm/signaalketen"


class Cluster:
    def __init__(self, folder):
        self._bin, self._cleanup = programs.kubernetes_folder(), ExitStack()
        self.folder, self.authority, token = folder, trustme.CA(), secrets.token_hex()
        self.authority.cert_pem.write_to_path(ca := folder / "ca.pem")
        pem = folder / "server.pem"
        self.authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
        (folder / "tokens").write_text(f"{token},test,test,system:masters\n")
        etcd, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        url = f"https://127.0.0.1:{(port := free_port())}"
        config = {
            "clusters": [
                {"name": "c", "cluster": {"server": url, "certificate-authority": str(ca)}}
            ],
            "users": [{"name": "u", "user": {"token": token}}],
            "contexts": [{"name": "x", "context": {"cluster": "c", "user": "u"}}],
            "current-context": "x",
        }
        (folder / "config").write_text(json.dumps(config))
        self._env = {"PATH": os.environ["PATH"], "HOME": str(folder)}
        self._env["KUBECONFIG"] = str(folder / "config")
        self._spawn(
            *("etcd", f"--data-dir={folder}/etcd", f"--listen-peer-urls={peers}"),
            *(f"--listen-client-urls={etcd}", f"--advertise-client-urls={etcd}"),
        )
        self._spawn(
            *("kube-apiserver", f"--etcd-servers={etcd}", f"--secure-port={port}"),
            *("--bind-address=127.0.0.1", "--advertise-address=127.0.0.1"),
            *("--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.0.0.0/24"),
            *(f"--tls-cert-file={pem}", f"--tls-private-key-file={pem}"),
            *(f"--service-account-key-file={pem}", f"--service-account-signing-key-file={pem}"),
            *(f"--service-account-issuer={url}", f"--token-auth-file={folder}/tokens"),
            "--disable-admission-plugins=ServiceAccount",  # no controller is there to make one
        )

    def wait_until_up(self):
        ready = ("kubectl", "get", "--raw", "/readyz")
        until(lambda: self.run(*ready).returncode == 0, "the API server", 180, interval=0.5)

    def run(self, program, *arguments, given=None):
        command = [self._bin / program, *map(str, arguments)]
        given = given and json.dumps(given)
        return subprocess.run(command, env=self._env, input=given, capture_output=True, text=True)

    def _spawn(self, program, *arguments):
        log = self._cleanup.enter_context((self.folder / f"{program}.log").open("w"))
        command = [self._bin / program, *arguments]
        process = subprocess.Popen(command, env=self._env, stdout=log, stderr=log)
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)

    def close(self):
        self._cleanup.close()


class Release:
    """The chart in a namespace of its own, which admits only `restricted` pods."""

    def __init__(self, cluster, name, **values):
        self.cluster, self.name, self.folder = cluster, name, cluster.folder / name
        self.values = {"gateway": {"port": free_port()}, "metrics": {"port": free_port()}} | values
        self.url, self.pods = f"https://127.0.0.1:{self.values['gateway']['port']}", {}
        self.folder.mkdir()
        self.kubectl("create", "namespace", name)
        self.kubectl("label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted")

    def kubectl(self, *arguments, given=None):
        done = self.cluster.run("kubectl", "-n", self.name, *arguments, given=given)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def all(self, kind):
        return json.loads(self.kubectl("get", kind, "-o", "json"))["items"]

    def secret(self, name, texts):
        secret = {"apiVersion": "v1", "kind": "Secret", "metadata": {"name": name}}
        self.kubectl("apply", "-f", "-", given=secret | {"stringData": texts})

    def upgrade(self, **values):
        """Installs or upgrades, runs the hooks and replaces the pods. Returns a failure's log."""
        command = ("helm", "upgrade", "--install", "keten", CHART, "-n", self.name, "-f", "-")
        failure = None
        with ThreadPoolExecutor() as pool:
            helm = pool.submit(self.cluster.run, *command, given=self.values | values)

            def run_hooks():
                nonlocal failure
                for job in (each for each in self.all("jobs") if not each["status"]):
                    failure = self._run_job(job)
                return helm.done()

            until(run_hooks, "helm", 240, interval=0.2)
        assert (helm.result().returncode != 0) == bool(failure), helm.result().stderr
        if not failure:
            self.close()
            wanted = (each["spec"] for each in self.all("deployments") if each["spec"]["replicas"])
            self.pods = {pod.name: pod for pod in [Pod(self, each["template"]) for each in wanted]}
            for pod in self.pods.values():
                until(pod.is_ready, pod.name, 180)
        return failure

    def _run_job(self, job):
        process = Pod(self, job["spec"]["template"]).process
        failure = process.log.read_text() if process.popen.wait(180) else None
        now = f"{datetime.now(UTC):%FT%TZ}"
        types = ("FailureTarget", "Failed") if failure else ("SuccessCriteriaMet", "Complete")
        status = {"startTime": now, "conditions": [{"type": t, "status": "True"} for t in types]}
        status |= {"failed": 1} if failure else {"succeeded": 1, "completionTime": now}
        patch = ("--subresource=status", "--type=merge", "-p", json.dumps({"status": status}))
        self.kubectl("patch", "job", job["metadata"]["name"], *patch)
        return failure

    def close(self):
        for pod in self.pods.values():
            pod.process.kill()


class Pod:
    """It has only its own volumes, each as a folder."""

    def __init__(self, release, template):
        (self.container,) = template["spec"]["containers"]
        self.release, self.name, self._mounts = release, self.container["name"], {}
        pod = template | {"apiVersion": "v1", "kind": "Pod"}
        pod["metadata"] = template["metadata"] | {"name": self.name}
        release.kubectl("create", "--dry-run=server", "-f", "-", given=pod)
        self._secrets = {
            each["metadata"]["name"]: {k: base64.b64decode(v) for k, v in each["data"].items()}
            for each in release.all("secrets")
        }
        shutil.rmtree(folder := release.folder / self.name, ignore_errors=True)
        volumes = {each["name"]: each for each in template["spec"]["volumes"]}
        for each in self.container["volumeMounts"]:
            self._mounts[each["mountPath"]] = self._volume(volumes[each["name"]], folder)
        self.env = environment() | {e["name"]: self._value(e) for e in self.container["env"]}
        arguments = [self._argument(each) for each in self.container["args"]]
        self.process = Process([*PROGRAM, *arguments], self.env, folder / "log", self.name)

    def _volume(self, volume, folder):
        claim = volume.get("persistentVolumeClaim")
        path = self.release.folder / claim["claimName"] if claim else folder / volume["name"]
        path.mkdir(parents=True, exist_ok=True)
        if secret := volume.get("secret"):
            data = self._secrets[secret["secretName"]]
            for key in [each["key"] for each in secret.get("items", ())] or data:
                (path / key).write_bytes(data[key])
                (path / key).chmod(secret["defaultMode"])
        return path

    def _value(self, variable):
        if source := variable.get("valueFrom", {}).get("secretKeyRef"):
            return self._secrets[source["name"]][source["key"]].decode()
        return self._outside(variable["value"])

    def _argument(self, text):
        text = re.sub(r"\$\((\w+)\)", lambda name: self.env[name[1]], self._outside(text))
        return text.replace("0.0.0.0", "127.0.0.1")

    def _outside(self, text):
        mount = next((each for each in self._mounts if text.startswith(f"{each}/")), None)
        return f"{self._mounts[mount]}{text.removeprefix(mount)}" if mount else text

    def execute(self, *arguments):
        done = subprocess.run([*PROGRAM, *arguments], env=self.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def is_ready(self):
        assert self.process.alive, self.process.log.read_text()
        return all(self._passes(self.container[f"{k}Probe"]) for k in ("liveness", "readiness"))

    def _passes(self, probe):
        if "exec" in probe:
            command = probe["exec"]["command"]
            return subprocess.run(command, env=self.env, capture_output=True).returncode == 0
        port = self.container["ports"][0]["containerPort"]
        with suppress(OSError):
            socket.create_connection(("127.0.0.1", port)).close()
            if get := probe.get("httpGet"):
                context = ssl.create_default_context(cafile=self.release.cluster.folder / "ca.pem")
                opener = build_opener(ProxyHandler({}), HTTPSHandler(context=context))
                opener.open(f"{get['scheme'].lower()}://127.0.0.1:{port}{get['path']}").close()
            return True
        return False
