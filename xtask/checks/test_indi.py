"""The INDI driver behind the real indiserver.

indiserver listens on all interfaces, so those tests run in a network namespace of their own.
"""

import os
import subprocess
import sys
from pathlib import Path


def test_with_indiserver_and_a_third_party_client():
    unshare = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    with_loopback = ["sh", "-c", 'PATH=$PATH:/sbin ip link set lo up && exec "$@"', "sh"]
    tests = [sys.executable, "-m", "pytest", "--quiet", Path(__file__).with_name("indiserver.py")]
    environment = {**os.environ, "OUTER_NETWORK": os.readlink("/proc/self/ns/net")}
    subprocess.run([*unshare, *with_loopback, *tests], env=environment, timeout=600, check=True)
