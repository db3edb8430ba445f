# A 32 m stand after a wildfire, with stems anywhere, a ditch, a fire and a hollow that the vehicle
# could enter but never leave. The sensor has shadows and noise, and the pose wanders.
format: 1
name: woodland
cell_size: 2.0
# Avoid hazards; after finding a person, reach a base before any water; visit all three for ever.
task: "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
start: {x: 5.0, y: 5.0, heading: north}
area: {width: 32.0, height: 32.0}
vehicle: {radius: 0.4, speed: 0.6, climb: 12, descend: 22}
world:
  forest: {seed: 1, density: 0.07}
