#!/usr/bin/env bash
# Runs a command beside a Slurm cluster of one node, in network and host-name namespaces of its own. It needs root.
set -euo pipefail
if [[ -z ${SLURM_CONF_FOR_TESTS:-} ]]; then
  SLURM_CONF_FOR_TESTS=1 exec unshare --net --uts "$0" "$@"
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo
hostname localhost

folder=$(mktemp -d)
chmod 755 "$folder"
mkdir -m 755 "$folder"/{state,spool,munge}
export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge/socket
ReturnToService=2
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/controller.pid
SlurmdPidFile=$folder/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
END

mungekey --create --keyfile="$folder/munge/key"
munged --foreground --{key-file="$folder"/munge/key,socket="$folder"/munge/socket,pid-file="$folder"/munge/pid,seed-file="$folder"/munge/seed} &>"$folder/log" &
munge=$!
for _ in {1..100}; do [[ -S $folder/munge/socket ]] && break || sleep 0.1; done
slurmctld -D -c &>>"$folder/log" &
controller=$!
slurmd -D -N localhost &>>"$folder/log" &
node=$!
trap 'kill $node $controller; wait $node $controller || true; kill $munge; rm -rf "$folder"' EXIT
for _ in {1..100}; do [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]] && break || sleep 0.3; done
[[ $(sinfo --noheader --format=%T) == idle ]] || { cat "$folder/log" >&2; exit 1; }
"$@"
