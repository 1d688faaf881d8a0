"""A Slurm of one node on loopback, with all its files in one folder."""

import getpass
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from benchmarks.rig import free_port, until

PATH = f"{os.environ['PATH']}:/usr/sbin"
INSTALLED = all(shutil.which(name, path=PATH) for name in ("slurmctld", "slurmd", "sbatch"))

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=8
PartitionName=main Nodes=node Default=YES MaxTime=1-0 State=UP
"""


class Slurm:
    def __init__(self, folder):
        self.folder = folder
        self.env = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": PATH}

    def __call__(self, *command):
        done = subprocess.run(command, env=self.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def jobs(self, states="pending,running,completing"):
        return self("squeue", "--noheader", f"--states={states}", "--format=%i").split()


@contextmanager
def running_slurm(folder):
    slurm = Slurm(folder)
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (folder / "slurm.conf").write_text(
        CONFIGURATION.format(
            host=socket.gethostname().partition(".")[0],
            ports=[free_port(), free_port()],
            user=getpass.getuser(),
            folder=folder,
        )
    )
    with ExitStack() as daemons, (folder / "slurm.log").open("w") as log:
        for command in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "node"]):
            daemon = subprocess.Popen(command, env=slurm.env, cwd=folder, stdout=log, stderr=log)
            daemons.enter_context(daemon)
            daemons.callback(daemon.terminate)
        until(lambda: slurm("sinfo", "--noheader", "--format=%t").strip() == "idle", 30)
        try:
            yield slurm
        finally:
            slurm("scancel", "--full", "--signal=KILL", f"--user={getpass.getuser()}")
            until(lambda: not slurm.jobs(), 30)
