# A 20 m forest after a wildfire. The nearest person lies in a valley that the vehicle could
# enter but never leave. The hill in the north ends in a cliff on its east side.
format: 1
name: forest
cell_size: 2.0
# Avoid hazards; after finding a person, reach a base before any water; visit all three for ever.
task: "G !o & G (h -> (!w U b)) & G F b & G F w & G F h"
start: {x: 1.0, y: 1.0, heading: north}
world:
  features: |
    FF.......T
    F.........
    ..........
    .b......h.
    ..........
    ....w.....
    T.......b.
    ..........
    .....h....
    .........T
  heights:
    - [-0.06,  0.01,  0.07,  0.11,  0.47,  0.83,  1.17,  0.13,  0.11,  0.08]
    - [-0.09, -0.02,  0.04,  0.08,  0.44,  0.80,  1.14,  0.10,  0.08,  0.05]
    - [-0.10, -0.03,  0.02,  0.07,  0.10,  0.11,  0.11,  0.09,  0.07,  0.04]
    - [-0.09, -0.03,  0.03,  0.08,  0.11,  0.12,  0.12,  0.10,  0.08,  0.05]
    - [-0.06,  0.00,  0.06,  0.11,  0.14,  0.15,  0.14,  0.13,  0.10,  0.08]
    - [-0.02,  0.04,  0.10,  0.15,  0.18,  0.19,  0.18,  0.17,  0.14,  0.12]
    - [ 0.02,  0.09,  0.14,  0.27,  0.27,  0.27,  0.27,  0.27,  0.19,  0.16]
    - [ 0.06,  0.13,  0.18,  0.27, -0.37, -0.37, -0.37,  0.27,  0.23,  0.20]
    - [ 0.09,  0.15,  0.21,  0.27, -0.37, -0.37, -0.37,  0.27,  0.26,  0.23]
    - [ 0.10,  0.17,  0.22,  0.27, -0.37, -0.37, -0.37,  0.27,  0.27,  0.24]
