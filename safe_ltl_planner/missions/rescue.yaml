# The rescue in a 32 m stand after a wildfire, on a vehicle of a Husky's size with a 16-ring lidar and a thermal camera.
# There are logs, rocks, boughs, grass and walkers, a ditch, a fire, and a hollow that it could enter but never leave.
format: 1
name: rescue
cell_size: 2.0
# Avoid hazards; after finding a person, reach a base before any water; visit all three for ever.
task: "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
start: {x: 7.0, y: 7.0, heading: north}
area: {width: 32.0, height: 32.0}
vehicle:
  footprint: [[0.5, 0.34], [-0.5, 0.34], [-0.5, -0.34], [0.5, -0.34]]
  height: 0.9
  step: 0.15
  vegetation: 0.4
  reach: 1.6
  speed: 1.0
  braking: 1.2
  turn_rate: 1.0
  delay: 0.1
  climb: 15
  descend: 25
  frames:
    lidar: [0.1, 0, 0.7, 0, 0, 0]
    camera: [0.4, 0, 0.85, -2.1, 0, -1.5708]    # an optical frame that looks ahead and 30° down
sensor: {points: true, camera: true, blind: 2.4}
world:
  forest:
    seed: 1
    density: 0.05
    lidar: vlp16
    logs: 0.01
    rocks: 0.04
    boughs: 0.5
    grass: 0.25
    walkers: 2
    crossers: 0
    solid_places: true
    pose_error: 0.08
    latency: 0.1
