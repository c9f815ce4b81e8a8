#!/usr/bin/env python3
"""Sets Compose up for one site, or for both on this machine. The Makefile calls it.

  choose [SITE]     check a site's settings, and remember it in .env
  keys [--new]      make the key and the backups' key, once
  remind            say so while the backups' key is still on this machine
  refresh           follow a docker-compose.override.yml that has come or gone
  up, down, remove  both sites apart, each with a folder in .apart
  zn ..., nza ...   `docker compose ...` for one of those two

It runs on the host, so it needs only the standard library.
"""

from __future__ import annotations  # the host's Python may be an old one

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

CLONE = Path(__file__).resolve().parents[1]
APART = CLONE / ".apart"
BASE, OVERRIDE = "docker-compose.yml", "docker-compose.override.yml"
FILES = {"zn": "deploy/compose/zn.yml", "nza": "deploy/compose/nza.yml"}
MOUNTED = {"zn": ("certificates", "link"), "nza": ("certificates", "tls")}
TOKEN, KEY, CERTIFICATES = "private/link/token", "private/tls/key.pem", "private/certificates"
NZA_HOST = "nza-gateway"  # its alias in apart-nza.yml
_ASSIGNMENT = re.compile(r"""\s*(?:export\s+)?(\w+)\s*=\s*(["']?)(.*?)\2(?:\s+#.*)?\s*""")


def write(path: Path, text: str, mode: int = 0o600) -> None:
    """Whole or not at all, as a container may be reading it and .env has the only passwords."""
    path = path.resolve()
    draft = path.with_name(path.name + ".new")
    draft.write_text(text, "utf-8")
    draft.chmod(mode)
    draft.replace(path)


def env_lines(folder: Path) -> list[str]:
    return (folder / ".env").read_text("utf-8").splitlines() if (folder / ".env").exists() else []


def read_env(folder: Path) -> dict[str, str]:
    return {found[1]: found[3] for found in map(_ASSIGNMENT.fullmatch, env_lines(folder)) if found}


def change_env(folder: Path, **values: str | None) -> None:
    """None removes a variable. All other lines stay as they are."""
    now = read_env(folder)
    if changed := {name: value for name, value in values.items() if now.get(name) != value}:
        lines = [
            line
            for line in env_lines(folder)
            if not ((found := _ASSIGNMENT.fullmatch(line)) and found[1] in changed)
        ]
        lines += [f"{name}={value}" for name, value in changed.items() if value is not None]
        write(folder / ".env", "\n".join(lines) + "\n")


def add_worker_password(folder: Path) -> None:
    if "WORKER_PASSWORD" not in read_env(folder):
        change_env(folder, WORKER_PASSWORD=secrets.token_hex(24))


def share_with_containers(folder: Path, site: str) -> None:
    """Their user may read the mounted folders. On the host, `private` keeps others out."""
    (private := folder / "private").mkdir(exist_ok=True)
    private.chmod(0o700)
    for name in MOUNTED[site]:
        (private / name).mkdir(exist_ok=True)
        for path in (private / name, *(private / name).iterdir()):
            if not path.is_symlink():  # its target is not behind `private`
                with suppress(PermissionError):  # its owner has seen to it
                    path.chmod(0o755 if path.is_dir() else 0o644)


def make_keys(folder: Path, create: Callable[[], str], may_replace: bool = False) -> None:
    """Makes the installation's key, and one for its backups. `create` returns a new one."""
    (private := folder / "private").mkdir(exist_ok=True)
    private.chmod(0o700)
    has_started = "BACKUP_RECIPIENT" in read_env(folder)
    if not (key := private / "key").is_file():
        if has_started and not may_replace:
            sys.exit(f"{key} is missing. Put it back, or restore a backup with `make restore`.")
        write(key, create())
    with suppress(PermissionError):  # its owner has seen to it
        key.chmod(0o644)  # for the containers' user
    if not (identity := private / "backup.key").exists() and not has_started:
        write(identity, create())
    if not has_started:
        change_env(folder, BACKUP_RECIPIENT=re.findall(r"age1\w+", identity.read_text())[0])


def remind_of_backup_key(folder: Path = CLONE) -> None:
    if (identity := folder / "private/backup.key").exists():
        print(f"Move {identity} off this machine, and keep it safe: only it opens the backups.")


# One site


def keys(option: str = "") -> None:
    command = shlex.split(os.environ.get("COMPOSE") or "docker compose")
    command += ["--progress", "quiet", "run", "--rm", "-T", "keys"]

    def create() -> str:
        return subprocess.check_output(command, cwd=CLONE, stdin=subprocess.DEVNULL, text=True)

    make_keys(CLONE, create, may_replace=option == "--new")


def what_is_missing(site: str, given: dict[str, str]) -> Iterator[str]:
    wanted = {}
    if site == "zn":
        if not given.get("LINK_URL"):
            yield "Add LINK_URL=https://HOST:PORT to .env: the address of NZa's gateway."
        wanted[TOKEN] = "the token that NZa makes with `signaalketen token create 017 --link`"
        if name := given.get("LINK_CA"):
            wanted[f"{CERTIFICATES}/{name}"] = "the CA that LINK_CA names"
    elif name := given.get("TLS_CERT"):
        wanted[f"{CERTIFICATES}/{name}"] = "the certificate that TLS_CERT names"
        wanted[KEY] = "the certificate's key"
    for name, what in wanted.items():
        if (path := CLONE / name).is_symlink():
            yield f"Make {name} a copy: a container cannot follow a symbolic link."
        elif not (path.is_file() and path.stat().st_size):
            yield f"Put {what} in {name}."


def compose_file(site: str) -> str | None:
    """Compose looks for no override file once COMPOSE_FILE is set, so that is listed too."""
    listed = read_env(CLONE).get("COMPOSE_FILE", "").split(":")
    theirs = [name for name in listed if name not in ("", BASE, OVERRIDE, *FILES.values())]
    added = [FILES[site], *theirs] if site in FILES else theirs
    return (
        ":".join([BASE, *added, *([OVERRIDE] if (CLONE / OVERRIDE).exists() else [])])
        if added
        else None
    )


def choose(site: str = "") -> None:
    add_worker_password(CLONE)
    kept = read_env(CLONE)
    site = site or kept.get("SITE") or "both"
    if site == "both":
        if set(kept.get("COMPOSE_FILE", "").split(":")) & set(FILES.values()):
            change_env(CLONE, COMPOSE_FILE=compose_file(site))
        change_env(CLONE, SITE=None)
        return
    if site not in FILES:
        sys.exit(f"SITE must be zn, nza or both, not {site}.")
    if os.environ.get("COMPOSE_FILE"):
        sys.exit("Unset COMPOSE_FILE, or move it to .env: it would overrule the choice of a site.")
    share_with_containers(CLONE, site)
    names = ("LINK_URL", "LINK_CA") if site == "zn" else ("TLS_CERT",)
    # Compose prefers these to .env, and later commands must find the same.
    given = {name: os.environ[name] for name in names if name in os.environ}
    if missing := list(what_is_missing(site, {**kept, **given})):
        sys.exit("\n  ".join([f"The site {site} cannot start yet.", *missing]))
    change_env(CLONE, SITE=site, COMPOSE_FILE=compose_file(site), **given)


def refresh() -> None:
    kept = read_env(CLONE)
    for site, name in FILES.items():
        if name in kept.get("COMPOSE_FILE", "").split(":"):
            change_env(CLONE, COMPOSE_FILE=compose_file(site))


# Both sites, apart


def prepare(site: str) -> None:
    """Gives the site a folder like a clone's, with its own passwords, settings and keys."""
    folder = APART / site
    (folder / "deploy").mkdir(parents=True, exist_ok=True)
    share_with_containers(folder, site)
    if not (settings := folder / "deploy/signaalketen.toml").exists():
        write(settings, "# This site's settings. docs/settings.md lists them all.\n", 0o644)
    if (folder / ".env").exists():  # the servers keep the first passwords that they see
        return
    given = {**read_env(CLONE), **os.environ}
    name = (given.get("COMPOSE_PROJECT_NAME") or "signaalketen") + "-apart"
    link = {"LINK_URL": f"https://{NZA_HOST}:8000", "LINK_CA": "ca.pem"}
    change_env(
        folder,
        COMPOSE_PROJECT_NAME=f"{name}-{site}",
        LINK_NETWORK=f"{name}-link",
        POSTGRES_PASSWORD=secrets.token_hex(24),
        RABBITMQ_PASSWORD=secrets.token_hex(24),
        RABBITMQ_VERSION=given.get("RABBITMQ_VERSION"),
        GATEWAY_PORT="0",  # any free port, so none that `make up` needs
        RABBITMQ_PORT="0",
        METRICS_PORT="0",
        **(link if site == "zn" else {"TLS_CERT": "gateway.pem"}),
    )


def compose_call(site: str, *arguments: str) -> tuple[list[str], dict[str, str]]:
    """Returns a command and its environment, in which nothing meant for `make up` prevails."""
    folder = APART / site
    if not (own := read_env(folder)):
        sys.exit("Run `make up-apart` first.")
    share_with_containers(folder, site)
    with suppress(OSError):
        (folder / "deploy/signaalketen.toml").chmod(0o644)
    command = shlex.split(os.environ.get("COMPOSE") or "docker compose")
    command += ["--project-name", own["COMPOSE_PROJECT_NAME"], "--project-directory", str(folder)]
    command += ["--env-file", str(folder / ".env")]
    for name in (BASE, FILES[site], f"deploy/compose/apart-{site}.yml"):
        command += ["--file", str(CLONE / name)]
    env = {name: value for name, value in os.environ.items() if name not in own}
    return [*command, *arguments], {**env, "SIGNAALKETEN_CLONE": str(CLONE)}


def compose(site: str, *arguments: str, **options: Any) -> str:
    command, env = compose_call(site, *arguments)
    done = subprocess.run(command, env=env, text=True, **options)
    if done.returncode:
        sys.exit(f"That failed at {site}. For its logs: deploy/sites.py {site} logs")
    return done.stdout or ""


def output(site: str, *arguments: str, stdin: str = "") -> str:
    return compose(site, "--progress", "quiet", *arguments, input=stdin, stdout=subprocess.PIPE)


def make_certificates() -> None:
    files = {
        "ca": APART / "zn" / CERTIFICATES / "ca.pem",
        "certificate": APART / "nza" / CERTIFICATES / "gateway.pem",
        "key": APART / "nza" / KEY,
    }
    if all(path.exists() for path in files.values()):
        return
    script = (CLONE / "deploy/throwaway_ca.py").read_text("utf-8")
    python = ("run", "--rm", "-T", "--entrypoint", "python", "cli", "-")
    made = json.loads(output("nza", *python, NZA_HOST, stdin=script))
    output("nza", "stop", "gateway")  # it reads its certificate when it starts
    for name, path in files.items():
        write(path, made[name], 0o644)


def make_link_token() -> None:
    """Keeps the one that ZN has, as long as NZa honours it."""
    tokens, file = ("run", "--rm", "-T", "cli", "token"), APART / "zn" / TOKEN
    if file.exists():
        known = map(json.loads, output("nza", *tokens, "list", "--json").splitlines())
        ours = file.read_text("utf-8")  # a token has its id in it
        if any(each["id"] in ours and each["state"] == "active" for each in known):
            return
    made = json.loads(output("nza", *tokens, "create", "017", "--link", "--json"))
    write(file, made["token"] + "\n", 0o644)


def up() -> None:
    for site in FILES:
        prepare(site)
        add_worker_password(APART / site)
        compose(site, "build")
        make_keys(APART / site, partial(output, site, "run", "--rm", "-T", "keys"))
        compose(site, "up", "--detach", "postgres", "rabbitmq")  # they start meanwhile
    make_certificates()
    compose("nza", "up", "--detach")  # which returns once the database is migrated
    make_link_token()
    for site in FILES:
        compose(site, "up", "--detach", "--wait")
    for site, scheme in (("zn", "http"), ("nza", "https")):
        gateway = output(site, "port", "gateway", "8000").strip()
        broker = output(site, "port", "rabbitmq", "5672").strip()
        print(f"{site}: the gateway is at {scheme}://{gateway}, RabbitMQ at {broker}")
        remind_of_backup_key(APART / site)
    print(f"NZa's CA is .apart/zn/{CERTIFICATES}/ca.pem")
    print("Next: deploy/signaalketen --apart zn doctor")


def down(*options: str) -> None:
    for site in FILES:  # ZN first, as it is on a network of NZa's
        if read_env(APART / site):
            compose(site, "down", "--remove-orphans", *options)


def remove() -> None:
    down("--volumes", "--timeout", "0")
    if APART.exists():
        shutil.rmtree(APART)


def main(action: str = "", *arguments: str) -> None:
    if action in FILES:
        command, env = compose_call(action, *arguments)
        os.execvpe(command[0], command, env)
    os.umask(0o077)
    actions: dict[str, Callable[..., None]] = {
        "choose": choose,
        "keys": keys,
        "remind": remind_of_backup_key,
        "refresh": refresh,
        "up": up,
        "down": down,
        "remove": remove,
    }
    if action not in actions:
        sys.exit(__doc__)
    actions[action](*arguments)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (OSError, subprocess.CalledProcessError) as problem:
        sys.exit(str(problem))
