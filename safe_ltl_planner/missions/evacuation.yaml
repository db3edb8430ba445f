# Search a clearing after a wildfire, and bring everyone who is found to the base, one at a time. Other nodes detect the
# people, work the stretcher and sound the alarm. The world's script stands in for them.
format: 1
name: evacuation
cell_size: 2.0
start: {x: 5.0, y: 5.0, heading: north}
datum: [46.5, 7.25, 0.0]
area: {width: 24.0, height: 20.0}
vehicle:
  footprint: [[0.5, 0.34], [-0.5, 0.34], [-0.5, -0.34], [0.5, -0.34]]
  speed: 1.0
  braking: 1.2
  turn_rate: 1.0
  reach: 1.5
regions:
  base: [[9.0, 3.0]]
  shelter: [[3.0, 11.0]]
actions:
  load: {at: [person], service: stretcher/load}
  unload: {at: [base], service: stretcher/unload}
events:
  alarm: {topic: alarm}
detections:
  person: {topic: people, used_by: load}
searches:
  clearing: {area: {polygon: [[2, 2], [22, 2], [22, 18], [2, 18]]}, sight: 4.5}
task:
  avoid: [o]
  search: clearing
  deliver: {from: person, to: base}
  react: {alarm: shelter}
world:
  forest: {seed: 2, density: 0.04, hollow: false, ditch: false, crossers: 0, pose_error: 0.08}
  # No stem grows near these.
  place: {b: [[9.0, 3.0], [3.0, 11.0], [17.0, 7.0], [19.0, 15.0], [9.0, 15.0]]}
  script:
    sight: 6
    detections: {person: [[16.6, 7.3], [19.2, 14.5], [9.4, 15.2]]}
    failures: {load: [2]}
    events: [{event: alarm, at: 70 s, for: 1 s}]
