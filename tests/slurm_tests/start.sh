#!/bin/bash
# Starts a Slurm of two nodes, with all its files in the folder given, and lasts until its standard
# input ends. Run it as the first process of new namespaces, as slurm.py does: then it touches
# nothing of the machine's, and whatever it started ends with it.
set -euo pipefail
[ $$ -eq 1 ] || { echo "this must be the first process of its own namespaces" >&2; exit 1; }
cd "$1"

printf '127.0.0.1 localhost\n10.77.0.1 n1\n10.77.0.2 n2\n' >hosts
mount --bind hosts /etc/hosts
become_node() {
    hostname "n$1"
    mount -t tmpfs tmpfs /dev/shm
    ip link set lo up
    ip address add "10.77.0.$1/24" dev "wire$1"
    ip link set "wire$1" up
    mkdir "spool-n$1" "tmp-n$1"
}

cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=n1
SlurmUser=root
# A requeued job waits until its credentials expire, which by default takes two minutes.
AuthInfo=socket=$PWD/munge.socket,cred_expire=5
StateSaveLocation=$PWD/state
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdSpoolDir=$PWD/spool-%n
SlurmdPidFile=$PWD/%n.pid
SlurmdLogFile=$PWD/%n.log
TmpFS=$PWD/tmp-%n
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
# This leaves the master time to find that a rank has died. Slurm's default is 30.
KillWait=10
MailProg=/bin/true
# A job that takes all 9 processors has rank 0 alone on n1.
NodeName=n1 CPUs=1 RealMemory=128000
NodeName=n2 CPUs=8 RealMemory=128000
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
export SLURM_CONF=$PWD/slurm.conf

ip link add name wire1 type veth peer name wire2
become_node 1
mungekey --create --keyfile=munge.key
munged --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" \
    --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed"
export -f become_node
unshare --net --uts --mount bash -ec '
    nsenter --net=/proc/1/ns/net ip link set wire2 netns $$
    become_node 2
    slurmd -N n2'
slurmctld
slurmd -N n1

echo started
# As the first process, this shell also collects the daemons' orphans.
cat >/dev/null
