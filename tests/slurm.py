"""A private SLURM of one node, on loopback. It needs the programs, but no root and no running service."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

SEARCH_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "sinfo")
START_SECONDS = 30

CONFIGURATION = """\
ClusterName=tests
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={root}/munge.socket
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=node Default=YES State=UP
"""


class Unavailable(Exception):
    """SLURM cannot run here, for this reason."""


@contextmanager
def private_slurm():
    """Start the daemons, and give the environment in which SLURM's commands reach them, and no other."""
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=SEARCH_PATH)]:
        raise Unavailable(f"SLURM is not installed: there is no {missing[0]}.")
    if not _own_address().startswith("127."):  # the daemons listen on the address of the host's name
        raise Unavailable("SLURM would listen beyond loopback, where this host's name leads.")
    with (
        tempfile.TemporaryDirectory(prefix="slurm-", ignore_cleanup_errors=True) as name,
        ExitStack() as stack,
    ):
        root = Path(name)
        root.chmod(0o755)
        for folder in ("state", "spool"):
            (root / folder).mkdir()
        (root / "key").touch(0o600)
        (root / "key").write_bytes(os.urandom(128))
        host, user = socket.gethostname().partition(".")[0], getpass.getuser()
        (root / "slurm.conf").write_text(
            CONFIGURATION.format(host=host, user=user, root=root, ports=_ports())
        )
        theirs = ("SLURM", "SBATCH", "SQUEUE", "SCANCEL")
        environment = {key: value for key, value in os.environ.items() if not key.startswith(theirs)}
        environment |= {"SLURM_CONF": str(root / "slurm.conf"), "PATH": SEARCH_PATH}
        log = stack.enter_context((root / "log").open("ab"))

        def start(*command):
            daemon = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
            stack.callback(daemon.wait)
            stack.callback(daemon.kill)

        def answer(*command):
            try:
                return subprocess.run(
                    command, env=environment, capture_output=True, text=True, timeout=10
                ).stdout
            except subprocess.TimeoutExpired:
                return ""

        def require(condition):
            deadline = time.monotonic() + START_SECONDS
            while not condition():
                if time.monotonic() > deadline:
                    raise Unavailable(f"SLURM did not start: {(root / 'log').read_text()[-500:]}")
                time.sleep(0.1)

        files = {"socket": "munge.socket", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        start("munged", "--foreground", "--force", *(f"--{key}={root / file}" for key, file in files.items()))
        require((root / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        require(lambda: answer("sinfo", "--noheader", "--format=%T").strip() == "idle")
        stack.callback(answer, "scancel", "--full", "--signal=KILL", f"--user={user}")
        answer("sbatch", f"--chdir={root}", "--wrap=touch ran")
        require((root / "ran").exists)  # some containers let the daemons start, but no job
        yield environment


def _own_address():
    try:
        return socket.gethostbyname(socket.gethostname())
    except OSError:
        return ""


def _ports():
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]
