# This folder holds one file of each format as release 1.0.0 wrote it. Never regenerate them.
format: 1
name: format-1
cell_size: 2.0
task: "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
start: {x: 1.0, y: 1.0, heading: north}
bounds: {return: 0.85}
world:
  features: |
    ...b
    h...
    ....
    ...w
  drift: 0
