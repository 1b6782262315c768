"""The driver's own network, and a second host on it."""

import contextlib
import os
import subprocess

from tests.support.waiting import wait_for

API_HOST = "10.77.0.1"
ISLAND_HOST = "10.77.0.2"
REDIS_HOSTS = ("10.77.1.1", "10.77.1.2", "10.77.1.3")


def _shell(script, *arguments, launcher=()):
    subprocess.run([*launcher, "sh", "-ec", script, "sh", *map(str, arguments)], check=True)


class Island:
    """A host with its own name, network and disk: at the path `home`, it sees what is really in `disk`."""

    def __init__(self, home, disk):
        self._holder = subprocess.Popen(["unshare", "--net", "--mount", "--uts", "sleep", "infinity"])
        self.pid = self._holder.pid
        wait_for(lambda: os.readlink(f"/proc/{self.pid}/exe").endswith("sleep"), "the namespaces")
        self.launcher = ["nsenter", f"--target={self.pid}", "--net", "--mount", "--uts"]
        here = f"""
            ip link set lo up
            for host in {" ".join(REDIS_HOSTS)}; do ip address add $host/32 dev lo; done
            ip link add ferry type veth peer name shore netns $1
            ip address add {API_HOST}/24 dev ferry
            ip link set ferry up
        """
        there = f"""
            ip link set lo up
            ip address add {ISLAND_HOST}/24 dev shore
            ip link set shore up
            ip route add default via {API_HOST}
            echo island > /proc/sys/kernel/hostname
            mount --bind "$1" "$2"
        """
        _shell(here, self.pid)
        _shell(there, disk, home, launcher=self.launcher)

    def close(self):
        self._holder.kill()
        self._holder.wait()


@contextlib.contextmanager
def parted(host, others):
    """Packets between `host` and the `others` vanish, so that neither side is told."""
    table, rest = f"inet part_{host.replace('.', '_')}", f"{{ {', '.join(others)} }}"
    rules = f"""table {table} {{
        chain arriving {{ type filter hook input priority 0; ip saddr {host} ip daddr {rest} drop; }}
        chain leaving {{ type filter hook postrouting priority 0; ip saddr {rest} ip daddr {host} drop; }}
    }}"""
    subprocess.run(["nft", "-f", "-"], input=rules, text=True, check=True)
    try:
        yield
    finally:
        subprocess.run(["nft", f"delete table {table}"], check=True)
