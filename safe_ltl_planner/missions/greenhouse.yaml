# A patrol in 1.5 m cells: keep visiting the beds and the vent, which only the thermal camera
# can find, and after each visit to the vent go to the charger before the beds.
format: 1
name: greenhouse
cell_size: 1.5
task: "G !o & G !frost & G F beds & G F vent & G (vent -> (!beds U charger))"
start: {x: 17.25, y: 0.75, heading: west}
propositions:
  vent: {temperature: {min: 27, max: 50}}
  frost: {temperature: {max: 2}}
regions:
  charger: [[14.25, 3.75]]
  beds: [[2.25, 2.25], [2.25, 3.75], [3.75, 2.25], [3.75, 3.75]]
sensor: {footprint: 4.5}
world:
  legend:
    v: {temperature: 33}
    "*": {temperature: -3}
    "#": {occupancy: 100}
  features: |
    **.........#
    *.......v...
    ............
    ............
    ....##......
    ............
    ............
    ............
    ......*.....
