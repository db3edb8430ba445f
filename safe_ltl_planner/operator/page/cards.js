// What can be done with a point of the map, with something that is drawn, or with a find.

import { button, element, facts, fill, icon, twice } from "./dom.js";
import { Editor, KINDS } from "./editor.js";
import { give } from "./orders.js";
import { inDegrees, inMetres, sentence } from "./units.js";

const STATES = { open: "open", done: "done", out_of_reach: "out of reach" };

function card({ link, map, panel }, title, at, rows, ...actions) {
  const position = [
    ["Lat, lon", inDegrees(link.parts.site, at)],
    ["x, y (m)", inMetres(at)],
  ];
  const body = [facts([...rows, ...position]), element("div.tiles.commands", ...actions)];
  panel.open({ title, body, onOpen: () => map.mark(at), onClose: () => map.mark(null) });
}

function goTo({ link, panel }, [x, y]) {
  const send = () => give(link, "Go there", { go_to: [x, y] }, () => panel.close());
  return button("primary", send, icon("order"), "Go there");
}

function tools(page, at) {
  const kinds = Object.entries(KINDS).filter(([kind]) => page.link.parts.site?.can_draw.includes(kind));
  return kinds.map(([kind, { title }]) => {
    const start = () => page.panel.open(new Editor(page, kind, { at }));
    return button(`tool.${kind}`, start, icon(kind), kind === "home" ? "Move home" : title);
  });
}

function ordering({ link, panel }, verb, name) {
  return twice(sentence(verb), () => give(link, `${sentence(verb)} ${name}`, { [verb]: name }, () => panel.close()));
}

export function showPoint(page, at) {
  card(page, "This point", at, [], page.link.parts.site.has_body && goTo(page, at), tools(page, at));
}

export function showDrawn(page, drawn) {
  const { kind, name, middle } = drawn;
  const { has_body: hasBody, can_draw: canDraw } = page.link.parts.site;
  const change = () => page.panel.open(new Editor(page, kind, { drawn }));
  card(
    page,
    name,
    middle,
    [["Kind", `${KINDS[kind].title}${drawn.is_in_task ? ", in the task" : ""}`]],
    kind === "place" && hasBody && goTo(page, middle),
    hasBody && canDraw.includes(kind) && button("", change, icon("move"), drawn.shape ? "Move" : "Draw anew"),
    drawn.is_in_task && ordering(page, "skip", name),
    kind !== "home" && hasBody && ordering(page, "remove", name),
  );
}

export function showJob(page, job) {
  const rows = [["State", `${STATES[job.state]}${job.cause ? `: ${job.cause}` : ""}`]];
  card(page, job.name, job.at, rows, goTo(page, job.at), job.state === "open" && ordering(page, "skip", job.id));
}

export function drawSheet(page) {
  const sheet = { title: "Draw", commands: true, body: element("div") };
  const row = (drawn) =>
    button(`row.${drawn.kind}`, () => showDrawn(page, drawn), icon(drawn.kind), element("span", drawn.name));
  sheet.onOpen = () =>
    fill(
      sheet.body,
      element("div.tiles", tools(page)),
      element("h3", "On the map"),
      element("div.tiles", page.link.parts.site?.drawn.map(row)),
    );
  page.link.on("site", () => page.panel.shows(sheet) && sheet.onOpen());
  return sheet;
}
