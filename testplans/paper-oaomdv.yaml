# Yuan, Chen and Jia's comparison of OAOMDV with AOMDV. It is meant for `sim` and `sweep`, not for a kit:
#
#   meshctl sweep testplans/paper-oaomdv.yaml --protocol aomdv,oaomdv --vary speed=5,10,15,20
#
# We read their 50 two-way flows as 25 pairs; --vary flows=25,50 tries the other reading too.
# The lowest speed, the pause, the start times and the spacing of packets are our choice.
version: 1
name: paper-oaomdv
description: OAOMDV against AOMDV; for sim and sweep
protocol: oaomdv
parameters:  # ns-2's values, as `meshctl import ns2` states them
  link_failure_threshold: 1
  active_route_timeout: 10s
  my_route_timeout: 10s
  ttl_start: 5
radio: wavelan
duration: 500s
nodes: 50
topology:
  random_waypoint: {area: [1000, 1000], speed: [1, 20], pause: 0s}
flows:
  - {random_pairs: 25, two_way: true, rate: 1/s, size: 512, pattern: jittered, start: [0s, 50s]}
