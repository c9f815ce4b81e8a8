"""A throwaway RabbitMQ and PostgreSQL as plain processes on loopback."""

import os
import pwd
import shutil
import signal
import subprocess
from pathlib import Path

from tests.support import programs
from tests.support.waiting import free_port


class PrivatePostgres:
    def __init__(self, folder, password, certificate=None):
        self.port, self._bin = free_port(), programs.postgres_folder()
        self._data, self._as = folder / "data", {}
        self.log = folder / "log"
        folder.mkdir()
        (folder / "password").write_text(password)
        if os.getuid() == 0:  # PostgreSQL refuses root
            nobody = pwd.getpwnam("nobody")
            self._as = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        login = ["-U", "signaalketen", "-A", "scram-sha-256", "--pwfile", folder / "password"]
        self._run("initdb", *login, "-E", "UTF8", "--locale=C", "--no-sync")
        if certificate:  # with its key; then it speaks nothing but TLS
            (pem := self._data / "server.pem").write_bytes(certificate)
            pem.chmod(0o600)
            os.chown(pem, self._as.get("user", -1), -1)
            tls = f"ssl = on\nssl_cert_file = '{pem}'\nssl_key_file = '{pem}'\n"
            (self._data / "postgresql.auto.conf").write_text(tls)
            (self._data / "pg_hba.conf").write_text("hostssl all all all scram-sha-256\n")

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "-w", "-l", self.log, "-o", options, "start")

    def kill(self):
        if (self._data / "postmaster.pid").exists():
            self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    remove = kill

    @property
    def pid(self):
        return int((self._data / "postmaster.pid").read_text().split()[0])

    def _run(self, program, *arguments):
        command = [self._bin / program, "-D", self._data, *arguments]
        subprocess.run(command, check=True, cwd="/", stdout=subprocess.DEVNULL, **self._as)


class PrivateRabbit:
    def __init__(self, folder, password, certificate=None, joins=None):
        """With `joins`, it forms a cluster with that node."""
        self.port, self._bin, self._folder = free_port(), programs.rabbitmq_folder(), folder
        self._server = None
        folder.mkdir()
        (folder / "plugins").write_text("[].")
        (folder / "env.conf").touch()
        listeners = f"listeners.tcp.1 = 127.0.0.1:{self.port}\n"
        if certificate:  # with its key; then it speaks nothing but TLS
            (pem := folder / "server.pem").write_bytes(certificate)
            listeners = listeners.replace("tcp", "ssl") + "listeners.tcp = none\n"
            listeners += f"ssl_options.certfile = {pem}\nssl_options.keyfile = {pem}\n"
            listeners += "ssl_options.verify = verify_none\n"  # of clients, who have passwords
        self.node, joining = f"test{self.port}@localhost", ""
        if joins:
            shutil.copy(joins._folder / ".erlang.cookie", folder)
            joining = "cluster_formation.peer_discovery_backend = classic_config\n" + "".join(
                f"cluster_formation.classic_config.nodes.{n} = {each.node}\n"
                for n, each in enumerate((joins, self), 1)
            )
        (folder / "rabbitmq.conf").write_text(
            f"{listeners}default_user = signaalketen\ndefault_pass = {password}\n{joining}"
        )
        prefix = programs.conda_prefix()
        erlang = "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"
        if "PYTEST_VERSION" in os.environ:  # it spins while idle. A benchmark gets it as it comes
            erlang += " +S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none"
        self.environment = {
            "PATH": os.pathsep.join(([f"{prefix}/bin"] if prefix else []) + [os.environ["PATH"]]),
            "HOME": str(folder),  # holds the Erlang cookie
            "LANG": "C.UTF-8",
            "ERL_EPMD_PORT": joins.environment["ERL_EPMD_PORT"] if joins else str(free_port()),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "RABBITMQ_NODENAME": self.node,
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONF_ENV_FILE": str(folder / "env.conf"),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_ADVANCED_CONFIG_FILE": str(folder / "advanced.config"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder / "log"),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": erlang,
            "RABBITMQ_CTL_ERL_ARGS": erlang,
        }
        self._epmd = joins._epmd if joins else self._spawn("epmd")

    def start(self):
        self._server = self._spawn(self._bin / "rabbitmq-server")

    def kill(self):
        if self._server is not None:
            os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()
            self._server = None

    def remove(self):
        self.kill()
        self._epmd.kill()
        self._epmd.wait()

    @property
    def pid(self):
        return self._server.pid

    def control(self, *arguments):
        command = [self._bin / "rabbitmqctl", *arguments]
        subprocess.run(
            command, check=True, env=self.environment, cwd=self._folder, capture_output=True
        )

    def import_definitions(self, path):
        self.control("import_definitions", path)

    def _spawn(self, program):
        with (self._folder / f"{Path(program).name}.out").open("ab") as log:
            return subprocess.Popen(
                [program],
                env=self.environment,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
