# Marina and Das's comparison of AOMDV with AODV. It is meant for `sim` and `sweep`, not for a kit:
#
#   meshctl sweep testplans/paper-aomdv.yaml --protocol aodv,aomdv --vary speed=5,10,20
#
# Their slides give the nodes, the field and the traffic. The speeds, the length of the run
# and the spacing of packets are our choice.
version: 1
name: paper-aomdv
description: AOMDV against AODV; for sim and sweep
protocol: aomdv
parameters:  # ns-2's values, as `meshctl import ns2` states them
  link_failure_threshold: 1
  active_route_timeout: 10s
  my_route_timeout: 10s
  ttl_start: 5
radio: wavelan
duration: 200s
nodes: 100
topology:
  random_waypoint: {area: [1000, 1000], speed: [1, 20], pause: 0s}
flows:
  - {random_pairs: 25, rate: 2/s, size: 512, pattern: jittered, start: [0s, 20s]}
