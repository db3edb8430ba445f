format: 1
name: format_3_lidar
cell_size: 2.0
task: "G !o & F b"
start: {x: 3.0, y: 3.0, heading: east}
area: {width: 10.0, height: 6.0}
regions: {b: [[9.0, 3.0]]}
vehicle: {radius: 0.4, height: 0.9, step: 0.15, vegetation: 0.4, frames: {lidar: [0, 0, 0.7, 0, 0, 0]}}
sensor: {points: true, layers: [occupancy, height], blind: 2.3, range: 6.0}
