// A task, put together from the patterns. It can be sent once the planner has checked it.

import { button, element, facts, fill, icon, iconButton, toggle } from "./dom.js";
import { ask, give } from "./orders.js";
import { distance, duration, sentence } from "./units.js";

/** One thing to choose for a step: `from` gives the names, by the site and what was chosen before it. */
const one = (label, from) => ({ label, from, isSingle: true });
const some = (label, from, isOrdered = false) => ({ label, from, isOrdered });
const places = (site) => site.places;
const actions = (site) => Object.keys(site.actions);
const placesOf = (at) => (site, chosen) =>
  site.actions[chosen[at][0]]?.length ? site.actions[chosen[at][0]] : site.places;
const inTurn = some("Touch them in order", places, true);
const doing = [one("Action", actions), some("At", placesOf(0))];
/** A place with several points or features stands for each of them. */
const each = (site, names) => names.map((name) => (site.layers.includes(name) ? { every: name } : name));
const ofPlaces = (title, pattern, pick) => ({
  title,
  picks: [pick],
  write: ([all], site) => ({ [pattern]: each(site, all) }),
});
const ofActions = (title, pattern) => ({
  title,
  picks: doing,
  write: ([[action], all], site) => ({ [pattern]: { [action]: each(site, all) } }),
});

const PATTERNS = [
  ofPlaces("Visit", "visit", some("Once each, in any order", places)),
  ofPlaces("Visit in order", "sequenced_visit", inTurn),
  ofPlaces("Patrol", "patrol", some("Again and again", places)),
  ofPlaces("Patrol in order", "ordered_patrol", inTurn),
  { title: "Search", picks: [some("Areas", (site) => site.searches)], write: ([all]) => ({ search: all }) },
  ofActions("Do once", "do"),
  ofActions("Keep doing", "keep_doing"),
  {
    title: "Deliver",
    picks: [one("Load by", actions), one("From", placesOf(0)), one("Unload by", actions), one("To", placesOf(2))],
    write: ([[load], [from], [unload], [to]], site) => ({ deliver: { from: each(site, [from])[0], to, load, unload } }),
  },
  {
    title: "React",
    picks: [one("After each", (site) => site.events), some("Go to", places, true)],
    write: ([[event], all]) => ({ react: { [event]: all } }),
  },
  { title: "Stay away", picks: [some("From", places)], write: ([all]) => ({ avoid: all }) },
];

export class TaskSheet {
  title = "Task";
  commands = true;
  body = element("div");
  foot = element("div.actions");
  #steps = [];
  // Of the last check: the task, the planner's answer and the estimate, as far as they have come.
  #checked = null;

  constructor({ link, panel }) {
    Object.assign(this, { link, panel });
    link.on("site", () => this.#edit(() => {}));
  }

  onOpen() {
    const site = this.link.parts.site;
    if (!site) return;
    const usable = PATTERNS.filter(({ picks }) =>
      picks.every(
        (pick) =>
          pick.from(
            site,
            picks.map(() => []),
          ).length,
      ),
    );
    const add = (pattern) => () => this.#edit(() => this.#steps.push({ pattern, chosen: pattern.picks.map(() => []) }));
    if (this.#checked) return this.#showCheck(this.#checked);
    fill(
      this.body,
      this.#steps.map((step) => this.#showStep(step, site)),
      element("h3", this.#steps.length ? "And also" : "A new task"),
      usable.length
        ? element(
            "div.choices",
            usable.map((pattern) => button("", add(pattern), icon("plus"), pattern.title)),
          )
        : element("p.note", "Draw a place or a search area first."),
    );
    const check = button(
      "primary",
      () => this.#check(this.#steps.map(({ pattern, chosen }) => pattern.write(chosen, site))),
      "Check",
    );
    check.disabled = !(this.#steps.length && this.#steps.every(({ chosen }) => chosen.every((names) => names.length)));
    fill(
      this.foot,
      button("", () => this.#check(""), "Mission's own"),
      check,
    );
  }

  #edit(change) {
    change();
    this.#checked = null;
    if (this.panel.shows(this)) this.onOpen();
  }

  #showStep(step, site) {
    const drop = iconButton("close", `Drop ${step.pattern.title}`, () =>
      this.#edit(() => this.#steps.splice(this.#steps.indexOf(step), 1)),
    );
    const picks = step.pattern.picks.map((pick, at) => {
      const offered = pick.from(site, step.chosen);
      const chosen = offered.length === 1 ? [...offered] : step.chosen[at].filter((name) => offered.includes(name));
      step.chosen[at] = chosen;
      const choice = (name) => {
        const others = pick.isSingle ? [] : chosen.filter((other) => other !== name);
        const isOn = chosen.includes(name);
        const label = isOn && pick.isOrdered ? `${chosen.indexOf(name) + 1}. ${name}` : name;
        return toggle(label, isOn, () => this.#edit(() => (step.chosen[at] = isOn ? others : [...others, name])));
      };
      return [element("p.note", pick.label), element("div.choices", offered.map(choice))];
    });
    return element("div.step", element("header", element("h3", step.pattern.title), drop), ...picks);
  }

  async #check(task) {
    const checked = { task };
    const refresh = () => this.#checked === checked && this.panel.shows(this) && this.onOpen();
    this.#checked = checked;
    refresh();
    checked.answer = await ask(this.link, { task, check: true, anyway: false });
    refresh();
    if (!(checked.answer.passes || checked.answer.harm)) return;
    const estimating = this.link.request("estimate", { body: { task } }).then((response) => response.json());
    checked.estimate = await estimating.catch(() => ({ reason: "the link failed" }));
    refresh();
  }

  #showCheck({ task, answer, estimate }) {
    const isValid = answer && (answer.passes || answer.harm);
    const verdict = !answer
      ? ["none", "Checking…"]
      : answer.passes
        ? ["ok", "Nothing known rules it out"]
        : ["fault", sentence(answer.harm ?? answer.reason)];
    const figures =
      estimate?.metres === undefined
        ? [["Estimate", estimate ? `none: ${estimate.reason}` : "working it out…"]]
        : [
            ["Distance", `about ${distance(estimate.metres)}${estimate.is_round ? " a round" : ", with the way home"}`],
            ["Time", `about ${duration(estimate.seconds)}`],
            [
              "Battery",
              estimate.charges && (estimate.charges > 1 ? `${estimate.charges} charges` : "one charge is enough"),
            ],
          ];
    fill(
      this.body,
      element(`p.verdict.${verdict[0]}`, answer && icon(verdict[0]), verdict[1]),
      isValid &&
        element(
          "ul.plain",
          answer.meaning.map((line) => element("li", sentence(line))),
        ),
      isValid && facts(figures),
      isValid && element("p.note", "It takes the place of the task under way."),
    );
    const finish = () => {
      this.#edit(() => (this.#steps = []));
      this.panel.openTab("details");
      this.panel.close();
    };
    const send = button(
      answer?.harm ? "danger" : "primary",
      () => give(this.link, "New task", { task, anyway: Boolean(answer.harm) }, finish),
      answer?.harm ? "Send anyway" : "Send",
    );
    send.disabled = !isValid;
    fill(
      this.foot,
      button("", () => this.#edit(() => {}), "Back"),
      send,
    );
  }
}
