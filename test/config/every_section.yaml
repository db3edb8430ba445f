# A mission that uses each section, and most of the forms that a value can take.
format: 1
name: full
cell_size: 2.0
origin: {x: 0, y: 0}
datum: [47.4, 8.5, 0.1]
task:
  - {patrol: {b: 2 min, shed: }, avoid: [o]}
  - {deliver: {from: person, to: b, repeat: false}, search: sweep, react: {alarm: b}}
optional: ["F shed"]
start: {x: 3.0, y: 5.0, heading: east}
home: [[3, 5], {circle: {x: 3, y: 3, radius: 1}}]
area: {width: 16.0, height: 10.0}
vehicle:
  footprint: [[0.5, 0.3], [-0.5, 0.3], {x: -0.5, y: -0.3}, [0.5, -0.3]]
  speed: 1.0
  frames: {lidar: [0.1, 0, 0.7, 0, 0, 0]}
sensor: {points: true, layers: [occupancy, height], watch: /scan, localiser: amcl_pose}
bounds: {return: 0.85}
planner: {max_looks: 5}
battery: {reserve: 0.2}
fire: {at: [[12, 2, 0.5]], speed: 0.01}
propositions: {h: [{temperature: {min: 30, max: 45}, height: {max: 3}}], o: {occupancy: {min: 50}}}
regions: {b: [[13.0, 5.0]], shed: {polygon: [[8, 6], [10, 6], [10, 9]]}}
actions: {load: {seconds: 2, at: person}, unload: {service: arm/unload, tries: 2}}
events: {alarm: {topic: /alarm, silent: true}}
detections: {person: {topic: people, type: array, used_by: load}}
searches: {sweep: {sight: 2.5, area: {circle: [8, 5, 3]}}}
survey: {cell_size: 16, heights: [[0.1]], shares: {o: [[0.1]]}}
world:
  legend: {k: {temperature: 50, region: kettle}}
  place: {k: [[9, 1]]}
  drift: 0.5
  script:
    events: [{event: alarm, at: 70 s, for: 1 s}]
    detections: {person: [[6.6, 7.3]]}
    failures: {load: [2]}
    sight: 3
    faults:
      - {fault: frozen, of: odom, at: 4 s, for: 5 s}
      - {fault: lag, of: points, by: 0.5 s}
      - {fault: barrier, from: [1, 1], to: [1, 4]}
      - {fault: crash, of: planner, at: 12 s, for: 2 s, saved: true}
