// The panel beside or under the map, and the tabs that choose what it shows.

import { button, byId, element, fill, icon, iconButton } from "./dom.js";

const WIDE = matchMedia("(min-width: 900px) and (min-height: 600px) and (orientation: landscape)");

/** A sheet has a `title` and a `body`, and may have `onOpen` and `onClose`. A wide screen always shows one. */
export class Panel {
  #tabs = new Map();
  #sheet = null;
  #tab = "details";

  constructor() {
    WIDE.addEventListener("change", () => this.#sheet || this.close());
  }

  addTab(name, sheet) {
    const touch = () => (this.#sheet === sheet ? this.close() : this.openTab(name));
    const tab = button(`tab.${sheet.commands ? "commands" : ""}`, touch, icon(name), element("span", sheet.title));
    this.#tabs.set(name, [tab, sheet]);
    byId("tabs").append(tab);
  }

  openTab(name) {
    this.#tab = name;
    this.open(this.#tabs.get(name)[1]);
  }

  shows(sheet) {
    return this.#sheet === sheet;
  }

  open(sheet) {
    this.#sheet?.onClose?.();
    this.#sheet = sheet;
    const isTab = [...this.#tabs.values()].some(([, each]) => each === sheet);
    for (const [tab, each] of this.#tabs.values()) tab.setAttribute("aria-pressed", each === sheet);
    byId("app").classList.toggle("open", Boolean(sheet));
    if (!sheet) return fill(byId("panel"));
    const close = iconButton("close", "Close", () => this.close());
    const head = element(`header.${isTab ? "of-tab" : ""}`, element("h2", sheet.title), close);
    fill(byId("panel"), head, element("div.sheet", sheet.body), sheet.foot);
    sheet.onOpen?.();
  }

  close() {
    this.open(WIDE.matches ? this.#tabs.get(this.#tab)[1] : null);
  }
}
