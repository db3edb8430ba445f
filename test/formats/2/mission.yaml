format: 1
name: body
cell_size: 2.0
task: "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
start: {x: 3.0, y: 3.0, heading: north}
area: {width: 6.0, height: 6.0}
regions: {b: [[5.0, 5.0]]}
vehicle: {radius: 0.4}
