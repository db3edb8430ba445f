// Drawing on the map. A touch places a point or adds a corner, and every handle is large enough for a glove.

import { button, byId, element, field, fill, icon, iconButton, toggle } from "./dom.js";
import { fromLeaflet, marker, toLeaflet } from "./map.js";
import { complain, give } from "./orders.js";
import { inDegrees, inMetres, readPosition } from "./units.js";

export const KINDS = {
  place: { title: "Place", stem: "place", forms: ["point", "circle", "polygon"] },
  keep_out: { title: "Keep-out zone", stem: "zone", forms: ["circle", "polygon"] },
  fire: { title: "Fire", stem: "fire", forms: ["circle"] },
  search: { title: "Search area", stem: "sector", forms: ["polygon", "circle"] },
  home: { title: "Home", stem: "", forms: ["point", "circle"] },
};
const FORMS = { point: "Point", circle: "Circle", polygon: "Corners" };
const LEAST_RADIUS = 0.5;

const rounded = (numbers) => numbers.map((number) => Math.round(100 * number) / 100);
const mean = (points) => [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);

function freeName(site, stem) {
  const taken = new Set(site.drawn.map((drawn) => drawn.name));
  let number = 1;
  while (taken.has(`${stem}_${number}`)) number++;
  return `${stem}_${number}`;
}

/** `from` has the point `at` which to start, or what is `drawn` already and is to be changed. */
export class Editor {
  #layer = L.layerGroup();
  #outline = null;
  #hint = element("p.note");
  #sizes = element("div");
  #position;

  constructor({ link, map, panel }, kind, { at, drawn } = {}) {
    Object.assign(this, { link, map, panel, kind, drawn });
    const site = link.parts.site;
    const shape = drawn?.shape ?? {};
    this.form = KINDS[kind].forms.find((form) => form in shape) ?? KINDS[kind].forms[0];
    const centre = shape.point ?? shape.circle?.slice(0, 2) ?? at;
    this.points = structuredClone(shape.polygon ?? (centre ? [centre] : []));
    this.radius = shape.circle?.[2] ?? 2;
    this.name = drawn?.name ?? freeName(site, KINDS[kind].stem);
    this.title = drawn ? `Change ${drawn.name}` : `New ${KINDS[kind].title.toLowerCase()}`;
    this.#position = field(site.corners ? "Latitude, longitude" : "x, y in metres", "", (text) => this.#typed(text));
    const name = kind !== "home" && field("Name", this.name, (text) => (this.name = text));
    this.body = [this.#hint, this.#sizes, element("div.pair", name, this.#position)];
    this.save = button("primary", () => this.#send(), "Save");
    this.undo = button("", () => this.#change(() => this.points.pop()), "Undo corner");
    this.foot = element(
      "div.actions",
      button("", () => panel.close(), "Cancel"),
      this.undo,
      this.save,
    );
  }

  onOpen() {
    this.onGroundBefore = this.map.onGround;
    this.map.onGround = (point) => this.#change(() => this.#put(point));
    this.#layer.addTo(this.map.leaflet);
    byId("app").classList.add("drawing");
    this.#change(() => {});
    if (this.points.length) this.map.reveal(mean(this.points));
  }

  onClose() {
    this.map.onGround = this.onGroundBefore;
    this.#layer.remove();
    byId("app").classList.remove("drawing");
  }

  #put(point) {
    if (this.form === "polygon") this.points.push(point);
    else this.points = [point];
  }

  #typed(text) {
    const point = readPosition(this.link.parts.site, text);
    this.#position.classList.toggle("wrong", !point);
    this.save.disabled = !point;
    if (!point) return;
    this.points = [point];
    this.#draw();
    this.map.reveal(point);
  }

  #change(edit) {
    edit();
    const site = this.link.parts.site;
    const isPolygon = this.form === "polygon";
    const [first] = this.points;
    this.#position.hidden = isPolygon;
    this.#position.classList.remove("wrong");
    this.#position.lastChild.value = first ? inDegrees(site, first) || inMetres(first) : "";
    this.undo.hidden = !isPolygon;
    this.save.disabled = this.points.length < (isPolygon ? 3 : 1);
    const how = isPolygon ? "Touch the map at each corner in turn." : "Touch the map, or drag a handle.";
    const cells = this.kind === "keep_out" ? ` It closes each ${site.cell_size}\u00a0m cell that it touches.` : "";
    this.#hint.textContent = how + cells;
    this.#showSizes();
    this.#draw();
  }

  #showSizes() {
    const reform = (form) => () =>
      this.#change(() => {
        this.points = this.points.length && this.form === "polygon" ? [mean(this.points)] : this.points;
        this.form = form;
      });
    const grow = (sign) => () =>
      this.#change(() => {
        const step = this.radius + sign / 10 < 5 ? 0.5 : this.radius + sign / 10 < 20 ? 1 : 5;
        this.radius = Math.max(step * (Math.round(this.radius / step) + sign), LEAST_RADIUS);
      });
    const forms = KINDS[this.kind].forms.map((form) => toggle(FORMS[form], form === this.form, reform(form)));
    const radius = element("output", `Radius ${this.radius.toFixed(1)} m`);
    const stepper = element(
      "div.stepper",
      iconButton("minus", "Smaller", grow(-1)),
      radius,
      iconButton("plus", "Larger", grow(1)),
    );
    fill(this.#sizes, forms.length > 1 && element("div.choices.even", forms), this.form === "circle" && stepper);
  }

  #draw() {
    this.#layer.clearLayers();
    if (!this.points.length) return;
    const style = { className: `draft ${this.kind}`, interactive: false };
    this.#outline = this.form === "circle" ? L.circle([0, 0], style) : L.polygon([], style);
    this.#reshape();
    this.#outline.addTo(this.#layer);
    if (this.form === "polygon") {
      for (const [index, corner] of this.points.entries())
        this.#handle(corner, null, (to) => (this.points[index] = to));
    }
    if (this.form === "circle") {
      const [x, y] = this.points[0];
      this.#handle([x + this.radius, y], null, ([east, north]) => {
        this.radius = Math.max(Math.hypot(east - x, north - y), LEAST_RADIUS);
      });
    }
    if (this.form !== "polygon" || this.points.length >= 3) {
      this.#handle(mean(this.points), icon("move"), ([x, y]) => {
        const [east, north] = mean(this.points);
        this.points = this.points.map(([u, v]) => [u + x - east, v + y - north]);
      });
    }
  }

  #reshape() {
    if (this.form === "circle") this.#outline.setLatLng(toLeaflet(this.points[0])).setRadius(this.radius);
    else this.#outline.setLatLngs(this.points.map(toLeaflet));
  }

  #handle(point, sign, onMove) {
    marker(point, element(`div.handle.${sign ? "middle" : "corner"}`, sign), { draggable: true, zIndexOffset: 3000 })
      .on("drag", ({ latlng }) => {
        onMove(fromLeaflet(latlng));
        this.#reshape();
      })
      // Leaflet still needs the handle when it says this.
      .on("dragend", () => setTimeout(() => this.#change(() => {})))
      .addTo(this.#layer);
  }

  #written() {
    if (this.form === "polygon") return { polygon: this.points.map(rounded) };
    return this.form === "circle" ? { circle: rounded([...this.points[0], this.radius]) } : [rounded(this.points[0])];
  }

  #send() {
    const { kind, drawn, link } = this;
    // A task speaks of places and searches by one word.
    const name = kind === "place" || kind === "search" ? this.name.trim().replace(/[\s-]+/g, "_") : this.name.trim();
    const shape = this.#written();
    const order =
      kind === "home" ? { home: shape } : { [kind]: { [name]: kind === "search" ? { area: shape } : shape } };
    const title = kind === "home" ? "Move home" : `${KINDS[kind].title} ${name}`;
    if (kind !== "home" && name !== drawn?.name) {
      if (link.parts.site.drawn.some((each) => each.name === name)) return complain(title, "that name is taken");
      if (drawn) order.remove = drawn.name;
    }
    give(link, title, order, () => this.panel.shows(this) && this.panel.close());
  }
}
