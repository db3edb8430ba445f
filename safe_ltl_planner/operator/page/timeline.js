// The time line, and the call for attention that a find or a fault makes until someone has seen it.

import { button, byId, element, fill, icon } from "./dom.js";
import { inDegrees, inMetres, sentence } from "./units.js";

const SEEN = "safe-ltl seen";
const MOST_REMEMBERED = 2000;

const newestFirst = (link) => [...link.entries.values()].reverse().sort((one, other) => other.time - one.time);
const signOf = ({ kind, level }) => icon(kind === "fault" && level === "ok" ? "ok" : kind);

function words(link, entry) {
  const site = link.parts.site;
  const where = entry.at && site && (inDegrees(site, entry.at) || `${inMetres(entry.at)} m`);
  const detail = [sentence(entry.detail), where].filter(Boolean).join(" · ");
  return element("div.words", element("strong", entry.title), detail && element("p", detail));
}

export function timelineSheet(link, panel, onPoint) {
  const row = (entry) => {
    const time = element("time", link.timeOf(entry.time).toLocaleTimeString([], { hourCycle: "h23" }));
    const content = [signOf(entry), words(link, entry), time];
    const classes = `entry.${entry.kind}.is-${entry.level}`;
    return element(
      "li",
      entry.at ? button(classes, () => onPoint(entry), content) : element(`div.${classes}`, content),
    );
  };
  const sheet = { title: "Time line", body: element("ol.timeline") };
  sheet.onOpen = () =>
    fill(sheet.body, link.entries.size ? newestFirst(link).map(row) : element("li.note", "Nothing yet."));
  link.on("entries", () => panel.shows(sheet) && sheet.onOpen());
  return sheet;
}

/** A browser lets a page make a sound only once it has been touched. */
function makeBell() {
  let audio = null;
  addEventListener("click", () => {
    audio ??= new AudioContext();
    audio.resume();
  });
  return () => {
    if (!audio) return;
    navigator.vibrate?.([200, 100, 200]);
    for (const delay of [0, 0.3]) {
      const tone = new OscillatorNode(audio, { frequency: 880 });
      tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
      tone.start(audio.currentTime + delay);
      tone.stop(audio.currentTime + delay + 0.18);
    }
  };
}

export function callForAttention(link, onPoint) {
  const seen = new Set(JSON.parse(localStorage.getItem(SEEN) ?? "[]"));
  const rung = new Set();
  const ring = makeBell();
  const acknowledge = (entries) => {
    for (const entry of entries) seen.add(entry.id);
    localStorage.setItem(SEEN, JSON.stringify([...seen].slice(-MOST_REMEMBERED)));
    refresh();
  };
  const refresh = () => {
    const calling = newestFirst(link).filter((entry) => entry.calls && !seen.has(entry.id));
    // A find is never hidden behind a fault.
    const entry = calling.find((each) => each.kind === "find") ?? calling[0];
    const box = byId("attention");
    document.title = `${entry ? `(${calling.length}) ${entry.title} – ` : ""}${link.parts.site?.name ?? "Vehicle"}`;
    box.hidden = !entry;
    if (!entry) return;
    const alike = entry.kind === "find" ? [entry] : calling.filter((each) => each.kind !== "find");
    const show = () => {
      acknowledge(alike);
      onPoint(entry);
    };
    box.className = entry.kind;
    fill(
      box,
      signOf(entry),
      words(link, entry),
      button("", show, "Show"),
      button("", () => acknowledge(alike), calling.length > 1 ? `Seen (${calling.length})` : "Seen"),
    );
    if (calling.some((each) => !rung.has(each.id))) ring();
    for (const each of calling) rung.add(each.id);
  };
  link.on("entries", refresh);
  link.on("site", refresh);
}
