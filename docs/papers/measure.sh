#!/bin/sh
# Prints every figure of docs/papers.md and redraws its plots. Run it from the top of the repository.
# It resumes if it is interrupted.
set -eu

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
# Without a stamp of the checkout, a redrawn plot does not make the next build another.
go build -buildvcs=false -o "$work/" ./cmd/meshctl ./docs/plot

columns=pdr,delivered,throughput_kbps,delay_mean_ms,delay_p50_ms,delay_p95_ms,hops_mean
columns=$columns,discoveries,route_requests,control_packets,routing_load
columns=$columns,messages.rreq,messages.rrep,messages.rerr,messages.rrep_ack
columns=$columns,messages.hello,messages.upkeep,messages.reverse_ack,messages.warning
columns=$columns,sources.had_spare,sources.waited,sources.wait_ms
columns=$columns,drops.link_failed,drops.queue_full,notes.link_unanswered,notes.congested

# sweep PAPER FLAG...
sweep() {
	paper=$1
	shift
	plan=testplans/paper-$paper.yaml
	[ -f "$plan" ] || plan=docs/papers/$paper.yaml
	echo "meshctl sweep $plan $*"
	"$work/meshctl" sweep "$plan" "$@" --metric "$columns"
	"$work/meshctl" sweep "$plan" "$@" --json >"$work/last.json" 2>/dev/null
}

# plot FIGURES draws the last sweep.
plot() { "$work/plot" "$1" <"$work/last.json" >"docs/papers/$paper.svg"; }

sweep preemptive --protocol aodv,preemptive-aomdv --vary rate=10,4 --seeds 200
plot control_packets,messages.hello,discoveries,delivered
sweep preemptive --protocol aodv,preemptive-aomdv --vary rate=10,4 --seeds 200 --set max_resends=0
sweep preemptive --protocol aodv,preemptive-aomdv --seeds 200 --set hello_interval=0
sweep bystanders --protocol aodv,preemptive-aomdv --seeds 200
sweep ndmp --protocol aodv,preemptive-aomdv --seeds 20

sweep ndmp --protocol aomdv,ndmp-aomdv --seeds 100
plot pdr,delay_mean_ms,throughput_kbps,sources.had_spare
sweep ndmp --protocol aomdv,ndmp-aomdv --seeds 20 --set max_paths=1
sweep ndmp --protocol aomdv,ndmp-aomdv --seeds 20 --set link_failure_threshold=0 --set hop_acks=off

sweep aomdv --protocol aodv,aomdv --vary speed=5,10,20,30 --seeds 10
plot delay_mean_ms,routing_load,discoveries,pdr
sweep aomdv --protocol aodv,aomdv --seeds 10 --set upkeep_interval=0 --set roll_calls=0
sweep aomdv --protocol aodv,aomdv --seeds 10 --set link_failure_threshold=3
sweep aomdv --protocol aodv,aomdv --vary local_repair=false,true --seeds 10 --set hello_interval=0
sweep aomdv --protocol aodv --seeds 10 --set hello_interval=0 --set local_repair=true --set repair_past_midpoint=false

sweep oaomdv --protocol aomdv,oaomdv --vary speed=5,10,15,20 --seeds 20
plot pdr,delay_mean_ms,control_packets,route_requests
sweep oaomdv --protocol aomdv,oaomdv --vary flows=10 --seeds 15
sweep oaomdv --protocol aomdv,oaomdv --vary flows=10 --seeds 15 --set upkeep_interval=0 --set roll_calls=0
sweep oaomdv --protocol aomdv,oaomdv --vary flows=50 --seeds 2
