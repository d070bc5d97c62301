# Singla and Singh's comparison of NDMP-AOMDV with AOMDV. It is meant for `sim` and `sweep`, not for a kit:
#
#   meshctl sweep testplans/paper-ndmp.yaml --protocol aomdv,ndmp-aomdv --seeds 50
#
# They give no load. This one is 246 kbit/s, which is their AOMDV's throughput over its delivery.
# They give no range either. As in ns-2, every frame reaches 250 m and is sensed up to 550 m.
version: 1
name: paper-ndmp
description: NDMP-AOMDV against AOMDV; for sim and sweep
protocol: ndmp-aomdv
parameters:  # ns-2's values, as `meshctl import ns2` states them
  link_failure_threshold: 1
  active_route_timeout: 10s
  my_route_timeout: 10s
  ttl_start: 5
radio:
  profile: 802.11b
  propagation: two-ray
  fading: none
  power_spread: 0
  basic_rate: 11
  sensitivity: -81.9
  carrier_sense: -87.6
duration: 50s
nodes: 50
topology:
  random_waypoint: {area: [1000, 1000], speed: 8.32, pause: 0s}
flows:
  - {random_pairs: 15, rate: 4/s, size: 512, pattern: jittered}
