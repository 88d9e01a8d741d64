#!/usr/bin/env bash
# Run the quick profile, in shards, on a one-node Slurm on loopback, and compare with a local run.
# Needs root and Debian's slurm-wlm and munge, on a machine where Slurm is not set up.
source "$(dirname "$0")/common.sh"
# Job steps lose SLURM_CONF, so the configuration must be linked from its usual place meanwhile.
USUAL=/etc/slurm/slurm.conf
if [ -e $USUAL ] || [ -L $USUAL ]; then
  echo "$USUAL exists; run this on a machine with no Slurm set up" >&2
  exit 1
fi
run_baseline

chmod 755 "$WORK"
STATE=$WORK/slurm
mkdir -p "$STATE"/{controller,node}
export SLURM_CONF=$STATE/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$STATE/munge.socket
StateSaveLocation=$STATE/controller
SlurmdSpoolDir=$STATE/node
SlurmctldPidFile=$STATE/controller.pid
SlurmdPidFile=$STATE/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=ALL Default=YES State=UP
CONF

ln -s "$SLURM_CONF" $USUAL
daemons=()
stop() {
  scancel --partition=test 2>/dev/null || true
  rm $USUAL
  kill "${daemons[@]}"
}
trap stop EXIT
(umask 077 && head -c 1024 /dev/urandom >"$STATE/munge.key")
munged --foreground --key-file="$STATE/munge.key" --socket="$STATE/munge.socket" \
  --pid-file="$STATE/munge.pid" --seed-file="$STATE/munge.seed" 2>"$STATE/munge.log" &
daemons+=($!)
sleep 2
slurmctld -D 2>"$STATE/controller.log" &
daemons+=($!)
slurmd -D 2>"$STATE/node.log" &
daemons+=($!)
timeout 60 bash -c 'until sinfo -h 2>/dev/null | grep -q idle; do sleep 1; done'

enter_copy cluster
timeout -k 30 2400 snakemake --profile workflow/profiles/slurm \
  --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 5 \
  --config profile=quick paths_per_shard=50000 >run.log 2>&1
echo "$(grep -c 'has been submitted with SLURM jobid' run.log) jobs ran on Slurm"
same_as_baseline "On Slurm"
