# A virtual kit: one agent process for each node, with modelled radios. It needs no
# hardware, root or broker. For real nodes, see docs/hardware.md.
version: 1
name: bench
kind: virtual
radio: {profile: 802.11g}
nodes:                          # positions are in metres; a plan may bring its own topology and more nodes
  - {name: n1, address: 10.77.0.1, position: [0, 0]}
  - {name: n2, address: 10.77.0.2, position: [70, 40], serial: {}}   # reached only over a pty
  - {name: n3, address: 10.77.0.3, position: [70, -40], serial: {}}
  - {name: n4, address: 10.77.0.4, position: [140, 0]}
  - {name: n5, address: 10.77.0.5, position: [210, 40]}
  - {name: n6, address: 10.77.0.6, position: [210, -40]}

# To practise finding a fault, degrade a link behind the plan's back:
# faults:
#   - {link: [n2, n4], delivery: 0.2}
