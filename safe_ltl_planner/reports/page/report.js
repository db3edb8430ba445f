"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const FULL = 250, UNKNOWN = 255;
const RAMPS = { height: [[104, 140, 104], [240, 232, 200]], home: [[70, 60, 80], [205, 235, 215]], uncertainty: [[250, 250, 250], [110, 115, 125]] };
let run, steps;

function add(parent, tag, text) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  return element;
}

const unpack = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

// A picture loads a moment after it is first asked for, and the map is then drawn again.
function drawFine(pen, fine, at) {
  fine.picture ??= Object.assign(new Image(), { src: fine.image, onload: draw });
  const [west, east, south, north] = fine.extent, [left, top] = at(west, north), [right, bottom] = at(east, south);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(fine.picture, left, top, right - left, bottom - top);
}

function drawGround(pen, snapshot, side, at) {
  const fine = byId("layer").value === "fine" && snapshot.fine;
  if (fine) drawFine(pen, fine, at);
  const { columns, rows } = run.grid, layer = byId("layer").value.replace("fine", "height"), [low, high] = RAMPS[layer];
  const ground = unpack(snapshot[layer]), uncertainty = unpack(snapshot.uncertainty), chances = snapshot.chance.map(unpack);
  pen.font = `bold ${0.5 * side}px sans-serif`;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  ground.forEach((value, cell) => {
    const x = (cell % columns) * side, y = (rows - 1 - Math.floor(cell / columns)) * side;
    pen.globalAlpha = layer === "height" && uncertainty[cell] === FULL ? 0.35 : 1;
    pen.fillStyle = value === UNKNOWN ? "#bbb" : `rgb(${low.map((part, index) => part + ((high[index] - part) * value) / FULL)})`;
    if (!fine) pen.fillRect(x, y, side, side);
    chances.forEach((chance, index) => {
      if (chance[cell] < 0.15 * FULL || (snapshot.fine && run.propositions[index] === "o")) return;
      pen.globalAlpha = (fine ? 0.5 : 1) * (chance[cell] / FULL);
      pen.fillStyle = run.colours[index];
      pen.fillRect(x + 0.1 * side, y + 0.1 * side, 0.8 * side, 0.8 * side);
      pen.fillStyle = "#fff";
      if (side > 20) pen.fillText([...run.propositions[index]][0], x + side / 2, y + side / 2);
    });
  });
  pen.globalAlpha = 1;
  if (snapshot.slow) drawFine(pen, snapshot.slow, at);
  if (snapshot.fire) drawFine(pen, snapshot.fire, at);
  const range = fine ? "grey is unseen, ochre steep and red a hazard" : layer === "height" ? `${snapshot.heights[0]} m (dark) to ${snapshot.heights[1]} m; pale is unseen` : layer === "home" ? "0 (dark) to 1" : "0 to 1 (dark)";
  byId("scale").textContent = `${range}${snapshot.slow ? "; brown has proved slow" : ""}${snapshot.fire ? "; orange may be burning" : ""}; as of decision ${snapshot.step}`;
}

function drawMap(now) {
  const { columns, rows, size, origin } = run.grid, canvas = byId("map"), side = Math.max(2, Math.floor(1200 / Math.max(columns, rows)));
  canvas.width = columns * side;
  canvas.height = rows * side;
  const pen = canvas.getContext("2d");
  const at = (x, y) => [((x - origin[0]) / size) * side, (rows - (y - origin[1]) / size) * side];
  drawGround(pen, run.snapshots.filter((snapshot) => snapshot.step <= now).pop(), side, at);
  pen.lineWidth = Math.max(3, side / 22);
  pen.lineCap = "round";
  for (let index = 1; index <= now; index++) {
    // Each mode has its own track through a cell, so that one does not hide another.
    const from = steps[index - 1], shift = !steps[index].trail.length * (Object.keys(data.modes).indexOf(from.mode) - 2) * 0.06 * size;
    pen.strokeStyle = data.modes[from.mode];
    pen.beginPath();
    pen.moveTo(...at(from.x + shift, from.y + shift));
    for (const point of steps[index].trail) pen.lineTo(...at(...point));
    if (from.x !== steps[index].x || from.y !== steps[index].y) pen.lineTo(...at(steps[index].x + shift, steps[index].y + shift));
    pen.stroke();
  }
  pen.strokeStyle = pen.fillStyle = "#111";
  for (const [x, y] of run.home) pen.strokeRect(...at(x - size / 2, y + size / 2), side, side);
  const reach = Math.max(12, side / 3);
  pen.translate(...at(steps[now].x, steps[now].y));
  pen.rotate(-steps[now].yaw);
  pen.fill(new Path2D(`M ${reach} 0 L ${-reach} ${0.7 * reach} L ${-reach / 2} 0 L ${-reach} ${-0.7 * reach} Z`));
}

function drawChart(id, top, lines, now) {
  const canvas = byId(id), pen = canvas.getContext("2d"), left = 80, bottom = canvas.height - 44, last = Math.max(1, steps.length - 1);
  const x = (index) => left + (index / last) * (canvas.width - left - 40), y = (value) => bottom - (Math.min(value, top) / top) * (bottom - 16);
  const stroke = (colour, points, dash = []) => {
    pen.strokeStyle = colour;
    pen.setLineDash(dash);
    pen.beginPath();
    for (const [index, value] of points) pen.lineTo(x(index), y(value));
    pen.stroke();
  };
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { font: "24px sans-serif", fillStyle: "#55626a", lineWidth: 2, textBaseline: "middle" });
  for (const share of [0, 0.5, 1]) {
    stroke("#dde3e6", [[0, share * top], [last, share * top]]);
    pen.textAlign = "right";
    pen.fillText(share * top, left - 10, y(share * top));
    pen.textAlign = "center";
    pen.fillText(share === 0.5 ? "decision" : share * last, x(share * last), bottom + 26);
  }
  for (const { key, colour, floor } of lines) {
    if (floor !== undefined) stroke(colour, [[0, floor], [last, floor]], [10, 10]);
    stroke(colour, steps.map((step, index) => [index, step[key]]));
  }
  stroke("#111", [[now, 0], [now, top]]);
}

function listRisks(title, risks) {
  const terms = Object.entries(risks).map(([name, risk]) => `${name} ${risk}`);
  return terms.length ? `\n${title}: ${terms.join(", ")}` : "";
}

function draw() {
  const now = Number(byId("time").value), step = steps[now], times = steps.map((each) => each.ms).sort((a, b) => a - b);
  drawMap(now);
  drawChart("bounds", 1, [{ key: "task", colour: "#009e73", floor: run.bounds.task }, { key: "home", colour: "#0b4f9e", floor: run.bounds.home }], now);
  drawChart("times", 2 * Math.ceil(0.75 * times[Math.floor(0.99 * (times.length - 1))] + 0.01), [{ key: "ms", colour: "#55626a" }], now);
  const lasting = (step.charge === null ? "" : ` Charge to get home ${Math.round(100 * step.charge)}%.`) + (step.left === null ? "" : ` ${step.left} s left to work.`);
  const advice = step.advice === null ? "" : `\nGreatest risk, ${run.reasons[step.advice]}`;
  const risks = listRisks("Risks of the way home", step.homeRisks) + listRisks("Risks of the task", step.taskRisks) + advice;
  byId("now").textContent = `Decision ${now} at ${step.time} s, (${step.x}, ${step.y}): ${step.action}. Return bound ${step.home}, task bound ${step.task}.${lasting}\n${step.mode}: ${run.reasons[step.reason]}${risks}`;
}

function show(index) {
  run = data.runs[index];
  steps = run.steps.map(([time, x, y, yaw, mode, action, home, task, ms, reason, charge, left, trail, homeRisks, taskRisks, advice]) => ({ time, x, y, yaw, mode, action, home, task, ms, reason, charge, left, trail, homeRisks, taskRisks, advice }));
  byId("fine").hidden = !run.snapshots[0].fine;
  byId("layer").value = run.snapshots[0].fine ? "fine" : "height";
  byId("task").textContent = run.task;
  byId("time").max = steps.length - 1;
  byId("time").value = steps.length - 1;
  for (const id of ["legend", "events"]) byId(id).replaceChildren();
  const keys = [...Object.entries(data.modes).map(([mode, colour]) => [`— ${mode}`, colour]), ...run.propositions.map((name, number) => [`■ ${name}`, run.colours[number]]), ["□ home", "#111"]];
  for (const [text, colour] of keys) Object.assign(add(byId("legend"), "span", text), { className: "key" }).style.color = colour;
  for (const [step, text] of run.events) {
    add(add(byId("events"), "li"), "button", `${step}: ${text}`).onclick = () => {
      byId("time").value = step;
      draw();
    };
  }
  draw();
}

document.title = byId("title").textContent = data.title;
for (const [name, value] of data.figures) {
  const figure = add(byId("figures"), "div");
  add(figure, "dt", name);
  add(figure, "dd", value);
}
data.table.forEach((cells, index) => {
  const row = add(byId("table"), "tr");
  for (const cell of cells) add(row, index ? "td" : "th", cell);
});
for (const each of data.runs) add(byId("run"), "option", each.title);
byId("run-choice").hidden = data.runs.length < 2;
byId("run").onchange = () => show(byId("run").selectedIndex);
byId("time").oninput = byId("layer").onchange = draw;
if (data.runs.length) show(0);
