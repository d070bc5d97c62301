# Santhosh Babu, Meenakshi Devi and Sudhakar's comparison of pre-emptive AOMDV with AODV.
# It is meant for `sim` and `sweep`, not for a kit:
#
#   meshctl sweep testplans/paper-preemptive.yaml --protocol aodv,preemptive-aomdv --vary rate=10,4 --seeds 50
#
# They say only that there are three paths, and that those in use fade and then break. Their
# packet counts imply 8s of traffic. The places and the moves are ours:
#
#        b1 - b2           a leaves first, and its links break at 4.5s.
#   src -    a    - dst    b1 leaves next, and its link to src breaks at 7.3s.
#        c1 - c2           c1 and c2 stay.
version: 1
name: paper-preemptive
description: Pre-emptive AOMDV against AODV; for sim and sweep
protocol: preemptive-aomdv
parameters:  # ns-2's values, as `meshctl import ns2` states them
  link_failure_threshold: 1
  active_route_timeout: 10s
  my_route_timeout: 10s
  ttl_start: 5
radio: wavelan
duration: 10s
nodes: [src, dst, a, b1, b2, c1, c2]
topology:
  positions:
    src: [0, 0]
    dst: [400, 0]
    a: [200, 0]
    b1: [110, 160]
    b2: [290, 160]
    c1: [110, -160]
    c2: [290, -160]
flows:
  - {name: data, from: src, to: dst, rate: 10/s, size: 512, start: 1s, stop: 9s}
steps:
  - {at: 1.5s, move: {node: a, to: [200, 1000], speed: 50}}
  - {at: 4.7s, move: {node: b1, to: [110, 1000], speed: 25}}
