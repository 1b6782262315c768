"""Logging in to a real sshd: host keys, the user's SSH configuration, and the shell that is kept open."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from orchestrator.model.backend import Backend
from orchestrator.settings import Settings
from tests.support.sshd import Sshd, make_key, public_key
from tests.support.waiting import free_port, wait_for
from workers.hpc.check import check_backend
from workers.hpc.errors import Away, Refused, Untrusted
from workers.hpc.shells import Shells


@pytest.fixture(scope="module")
def sshd(tmp_path_factory):
    with Sshd(tmp_path_factory.mktemp("sshd")) as server:
        yield server


@pytest.fixture(autouse=True)
def dot_ssh(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    (tmp_path / ".ssh").mkdir()
    return tmp_path / ".ssh"


@pytest.fixture
def settings(tmp_path):
    return Settings(data_dir=tmp_path / "data")


@pytest.fixture
def run(settings):
    shells = Shells()

    def run(ssh, script="echo hello", **backend):
        with shells.open(settings, Backend(name="host", type="ssh", ssh=ssh, **backend)) as shell:
            return shell.run(script).text

    yield run
    shells.close()


def follow_advice(refusal):
    subprocess.run(str(refusal.value).partition("with: ")[2], shell=True, check=True, capture_output=True)


def test_an_unknown_host_is_refused_until_the_advice_is_followed(sshd, run, dot_ssh):
    dot_ssh.rmdir()
    before = sshd.logins()
    with pytest.raises(Untrusted, match=r"unknown \(ssh-ed25519 SHA256:") as refusal:
        run(sshd.settings(known_hosts=None))
    assert sshd.logins() == before
    follow_advice(refusal)
    assert run(sshd.settings(known_hosts=None)) == "hello"


def test_a_changed_key_is_refused_until_the_advice_is_followed(sshd, run, dot_ssh):
    other = public_key(make_key(dot_ssh / "other"))
    (dot_ssh / "known_hosts").write_text(f"[127.0.0.1]:{sshd.port} {other}\n")
    with pytest.raises(Untrusted, match="has changed") as refusal:
        run(sshd.settings(known_hosts=None))
    follow_advice(refusal)
    assert run(sshd.settings(known_hosts=None)) == "hello"


def test_a_revoked_key_is_refused(sshd, run, dot_ssh):
    key = public_key(sshd.host_key)
    (dot_ssh / "known_hosts").write_text(f"{sshd.known_hosts.read_text()}@revoked * {key}\n")
    with pytest.raises(Untrusted, match="revoked"):
        run(sshd.settings(known_hosts=None))


@pytest.mark.parametrize("spelling", ["hashed", "pattern"])
def test_known_hosts_is_read_as_openssh_writes_it(sshd, run, dot_ssh, spelling):
    file, key = dot_ssh / "known_hosts", public_key(sshd.host_key)
    file.write_text(sshd.known_hosts.read_text() if spelling == "hashed" else f"a,[127.0.0.?]:* {key}\n")
    if spelling == "hashed":
        subprocess.run(["ssh-keygen", "-H", "-f", file], check=True, capture_output=True)
    file.write_text(f"# note\n@cert-authority *.test {key}\nbroken\n|1|x y z\n{file.read_text()}")
    assert run(sshd.settings(known_hosts=None)) == "hello"


def test_the_known_kind_of_key_is_asked_for(tmp_path, run):
    second = make_key(tmp_path / "ecdsa", "ecdsa")
    with Sshd(tmp_path / "two", options=[f"HostKey {second}"]) as server:
        server.known_hosts.write_text(f"[127.0.0.1]:{server.port} {public_key(second)}\n")
        assert run(server.settings()) == "hello"


def test_an_included_config_and_a_jump_host_whose_key_is_checked(sshd, run, dot_ssh, tmp_path):
    with Sshd(tmp_path / "gate") as gate:
        (dot_ssh / "config").write_text("Include *.conf\n")
        (dot_ssh / "site.conf").write_text(
            f"Host gate\n HostName 127.0.0.1\n Port {gate.port}\n IdentityFile {gate.key}\n"
            f"Host login\n HostName 127.0.0.1\n Port {sshd.port}\n User {sshd.user}\n ProxyJump gate\n"
            f" IdentityFile ~/.ssh/absent\n IdentityFile {sshd.key}\n"
        )
        for port, command in ((gate.port, "ssh-keyscan"), (sshd.port, "echo")):
            with pytest.raises(Untrusted, match=f"{port} is unknown.*with: {command}") as refusal:
                run({"host": "login"})
            follow_advice(refusal)
        assert run({"host": "login"}, "echo $HOME") == str(sshd.home)
        assert gate.logins() == 2


def test_the_agent_supplies_a_key(sshd, run, monkeypatch, tmp_path_factory, dot_ssh):
    address = tmp_path_factory.mktemp("a") / "s"
    with subprocess.Popen(["ssh-agent", "-D", "-a", address], stdout=subprocess.DEVNULL) as agent:
        try:
            wait_for(address.exists)
            monkeypatch.setenv("SSH_AUTH_SOCK", str(address))
            subprocess.run(["ssh-add", "-q", sshd.key], check=True)
            assert run(sshd.settings(key_path=None)) == "hello"
            locked = make_key(dot_ssh / "locked", passphrase="open sesame")
            assert run(sshd.settings(key_path=str(locked))) == "hello"
        finally:
            agent.terminate()


def test_a_certificate_logs_in(tmp_path, run):
    authority, key = make_key(tmp_path / "authority"), make_key(tmp_path / "certified")
    with Sshd(tmp_path / "site", options=[f"TrustedUserCAKeys {authority}.pub"]) as server:
        subprocess.run(["ssh-keygen", "-q", "-s", authority, "-I", "t", "-n", server.user, key], check=True)
        certificate = (tmp_path / "certified-cert.pub").rename(tmp_path / "issued")
        assert run(server.settings(key_path=str(key), cert_path=str(certificate))) == "hello"


def test_a_wrong_key_is_a_refusal_and_a_closed_port_is_not(sshd, run, dot_ssh):
    with pytest.raises(Refused, match="accepted none of the worker's keys"):
        run(sshd.settings(key_path=str(make_key(dot_ssh / "stranger"))))
    with pytest.raises(Refused, match="accepted none of the worker's keys"):
        run(sshd.settings(key_path=None))
    with pytest.raises(Refused, match=r"cannot read .*absent"):
        run(sshd.settings(key_path="~/.ssh/absent"))
    with pytest.raises(Refused, match="is a public key"):
        run(sshd.settings(key_path=f"{sshd.key}.pub"))
    with pytest.raises(Refused, match="passphrase"):
        run(sshd.settings(key_path=str(make_key(dot_ssh / "locked", passphrase="open sesame"))))
    with pytest.raises(Away, match="cannot be reached"):
        run(sshd.settings(port=free_port()))


def test_one_login_serves_many_requests_and_is_renewed_when_it_breaks(sshd, run):
    before = sshd.logins()
    text = "é'\"$x\n" * 100_000 + "end"
    assert run(sshd.settings(), f"cat <<'EOF'\n{text}\nEOF") == text
    assert "syntax error" in run(sshd.settings(), "if then")
    assert run(sshd.settings(), "cat; exit 3") == ""
    assert sshd.logins() == before + 1
    with pytest.raises(Away, match="was lost"):
        run(sshd.settings(), "kill -KILL $$")
    assert run(sshd.settings()) == "hello"
    assert sshd.logins() == before + 2


def test_slots_stay_under_the_strictest_limits(tmp_path, settings):
    def use(backend):
        shells = Shells()
        with shells.open(settings, backend) as shell:
            replies = [shell.run("echo hello").text for _ in range(3)]
        shells.close()
        return replies

    with Sshd(tmp_path / "strict", options=["MaxStartups 2", "MaxSessions 1"]) as server:
        backend = Backend(name="host", type="ssh", ssh=server.settings())
        with ThreadPoolExecutor(8) as slots:
            assert list(slots.map(use, [backend] * 8)) == [["hello"] * 3] * 8
        assert "MaxStartups" not in server.log()


def test_another_login_shell_and_a_chatty_profile(tmp_path, run):
    other = shutil.which("tcsh") or "/bin/sh"
    with Sshd(tmp_path / "odd", options=[f'ForceCommand {other} -c "$SSH_ORIGINAL_COMMAND"']) as server:
        (server.home / ".bash_profile").write_text("printf 'Welcome 42'; read answer; export SITE=north\n")
        assert run(server.settings(), "echo $SITE") == "north"
        assert run(server.settings(), "echo $SITE", login_shell=False) == ""
        (server.home / ".bash_profile").write_text("exec sh\n")
        with pytest.raises(Refused, match="login_shell: false"):
            run(server.settings(user=None))


def test_the_check_says_what_to_mend(sshd, settings):
    def check(**changes):
        return check_backend(
            settings, Backend(**{"name": "b", "type": "ssh", "ssh": sshd.settings(), **changes})
        )

    assert check() is None
    assert check(type="local", ssh=None) is None
    assert "ssh-keyscan" in check(ssh=sshd.settings(known_hosts=None))
    assert "ssh.port" in check(ssh=sshd.settings(port=free_port()))
    assert "Set log_dir" in check(log_dir="/dev/null/logs")
    (sshd.bin / "squeue").write_text("#!/bin/sh\necho no controller; exit 1\n")
    (sshd.bin / "squeue").chmod(0o755)
    assert re.search("commands fail: .*type is slurm", check(type="slurm", ssh=sshd.settings(user=None)))
