format: 1
name: format_3
cell_size: 2.0
start: {x: 3.0, y: 5.0, heading: east}
area: {width: 16.0, height: 10.0}
vehicle: {radius: 0.4, speed: 1.0}
regions: {base: [[3.0, 1.0]]}
actions:
  load: {at: [person], service: load}
  unload: {at: [base], seconds: 3}
events:
  alarm: {topic: alarm}
detections:
  person: {topic: people, used_by: load}
task:
  deliver: {from: person, to: base}
  react: {alarm: base}
