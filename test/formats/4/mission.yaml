format: 1
name: format_4
cell_size: 2.0
start: {x: 3.0, y: 3.0, heading: east}
area: {width: 12.0, height: 6.0}
vehicle: {radius: 0.4, speed: 1.0, height: 0.9, step: 0.15, frames: {lidar: [0, 0, 0.7, 0, 0, 0]}}
sensor: {points: true, layers: [occupancy, height], blind: 2.3, range: 6.0}
searches:
  field: {area: [{polygon: [[6, 0], [12, 0], [12, 6], [6, 6]]}], sight: 2.0}
task:
  visit: [gate]
  search: field
regions: {gate: [[5.0, 3.0]]}
world:
  forest: {density: 0.03, slope: 0, ditch: false, hollow: false, fire: false, crossers: 0, lidar: vlp16}
