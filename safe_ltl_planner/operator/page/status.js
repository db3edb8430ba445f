// What the vehicle does and how it fares: at a glance, and in detail.

import { button, byId, element, facts, fill, icon, setText } from "./dom.js";
import { duration, inDegrees, inMetres, percent, risk, sentence } from "./units.js";

// Seconds after which the picture is called old. On a large site a decision can take two.
const OLD = 3;
const LEVELS = ["ok", "warning", "fault"];

const worst = (levels) => LEVELS[Math.max(0, ...levels.map((level) => LEVELS.indexOf(level)))];

function wayHome({ progress, site }) {
  if (!progress) return ["–", "", "none"];
  const [greatest] = progress.risks;
  const bound = progress.return_bound;
  const level = bound < site.floor ? "fault" : bound < (1 + site.floor) / 2 ? "warning" : "ok";
  return [percent(bound, 1), greatest ? `risk: ${greatest.brief}` : "no known risk", level];
}

function charge({ charge, progress }) {
  const needed = progress?.charge_needed;
  if (charge === null || charge === undefined) return ["–", "not known", "none"];
  const level = charge < (needed ?? 0) ? "fault" : charge < (needed ?? 0) + 0.1 ? "warning" : "ok";
  return [percent(charge), needed ? `${Math.ceil(100 * needed)}% to get home` : "", level];
}

function searched({ searches = {} }, jobs) {
  const all = Object.values(searches);
  const whole = all.reduce((sum, each) => sum + each.square_metres, 0);
  const share = (key) => all.reduce((sum, each) => sum + each[key] * each.square_metres, 0) / whole;
  const finds = [...jobs.values()].filter((job) => job.is_find).length;
  const found = finds ? `${finds} found` : "";
  if (!whole) return ["–", found || "no search", "none"];
  const missed = share("out_of_reach");
  const note = missed >= 0.005 ? `${Math.round(100 * missed)}% out of reach` : found;
  return [percent(share("covered")), note, missed >= 0.005 ? "warning" : "ok"];
}

function sensors({ sensors = [] }) {
  const bad = sensors.filter((sensor) => sensor.level !== "ok");
  const note = bad.length ? bad.map((sensor) => sensor.name).join(", ") : "all working";
  if (!sensors.length) return ["–", "", "none"];
  return [`${sensors.length - bad.length}/${sensors.length}`, note, worst(bad.map((sensor) => sensor.level))];
}

const GAUGES = [
  ["Way home", wayHome],
  ["Charge", charge],
  ["Searched", searched],
  ["Sensors", sensors],
];

/** The headline, why, and the level. An executor that acts alone knows better than the planner's last word. */
function situation({ progress, executor, errors = [] }, isOld) {
  if (isOld && executor && executor.state !== "silent" && !executor.is_guided) {
    return ["The planner is silent", `The executor says: ${executor.status}`, "fault"];
  }
  if (!progress) return ["Waiting for the vehicle", sentence(errors.join("; ")), "none"];
  const troubles = [...errors, ...(executor?.is_faulty ? [executor.status] : [])];
  if (troubles.length) return [progress.headline, sentence(troubles.join("; ")), "fault"];
  return [progress.headline, progress.why, progress.level];
}

function staleness(link) {
  const age = link.age;
  const old = age === null ? "" : ` The picture is ${duration(age)} old.`;
  if (!link.isConnected) return ["No link", `No link to the vehicle.${old} Trying again.`];
  if (age === null) return ["No planner", "No planner has been heard yet."];
  return age > OLD ? [`${duration(age)} old`, `The planner is silent.${old}`] : ["Live", ""];
}

export function showStatus(link, onTouch) {
  const gauges = GAUGES.map(([label, read]) => {
    const [value, note] = [element("strong"), element("small")];
    return { read, value, note, box: button("gauge", onTouch, element("span", label), value, note) };
  });
  fill(byId("gauges"), ...gauges.map(({ box }) => box));
  const refresh = () => {
    const [brief, warning] = staleness(link);
    const [headline, why, level] = situation(link.parts, link.isConnected && link.age > OLD);
    setText(byId("link"), link.canCommand || warning ? brief : `${brief}, view only`);
    setText(byId("stale"), warning);
    setText(byId("mission"), link.parts.site?.name ?? "");
    setText(byId("headline"), headline);
    setText(byId("why"), why);
    byId("stale").hidden = !warning;
    byId("app").classList.toggle("old", Boolean(warning));
    byId("banner").dataset.level = link.parts.is_paused && level === "ok" ? "paused" : level;
    for (const { read, value, note, box } of link.parts.site ? gauges : []) {
      const [figure, words, state] = read(link.parts, link.jobs);
      setText(value, figure);
      setText(note, words);
      box.dataset.level = state;
    }
  };
  link.on("round", refresh);
  setInterval(refresh, 500);
}

function sensorRow({ name, level, note }) {
  return element(`li.${level}`, icon(level === "ok" ? "ok" : "fault"), element("strong", name), element("span", note));
}

function details({ site, progress, pose, sensors = [], searches = {}, executor }) {
  if (!site) return [];
  const shares = Object.entries(searches).map(([name, { covered, out_of_reach: missed }]) => [
    name,
    `${percent(covered)} searched${missed >= 0.005 ? `, ${Math.round(100 * missed)}% out of reach` : ""}`,
  ]);
  return [
    element("h3", "Task"),
    element("ul.plain", ...site.meaning.map(sentence).map((line) => element("li", line))),
    facts([...shares, progress?.rounds && ["Rounds done", String(progress.rounds)]]),
    element("h3", "Way home"),
    progress &&
      facts([
        ["Chance", `at least ${percent(progress.return_bound, 1)}; it keeps above ${percent(site.floor)}`],
        ...progress.risks.slice(0, 3).map(({ chance, words }) => [`Risk ${risk(chance)}`, words]),
      ]),
    element("h3", "Sensors"),
    element("ul.sensors", ...sensors.map(sensorRow)),
    element("h3", "Vehicle"),
    facts([
      ["Lat, lon", pose && inDegrees(site, pose)],
      ["x, y (m)", pose && inMetres(pose)],
      ["Top speed", site.speed && `${site.speed} m/s`],
      [
        "Task chance",
        progress && (progress.task_bound ? `at least ${percent(progress.task_bound, 1)}` : "not known yet"),
      ],
      ["Planner", progress?.reason],
      ["Executor", executor?.status],
    ]),
  ];
}

export function detailsSheet(link, panel) {
  const sheet = { title: "Details", body: element("div"), onOpen: () => fill(sheet.body, ...details(link.parts)) };
  setInterval(() => panel.shows(sheet) && sheet.onOpen(), 500);
  return sheet;
}
