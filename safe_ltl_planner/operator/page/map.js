// The map, in metres of the map frame. Leaflet writes a point as [y, x].

import { byId, element, fill, icon, iconButton } from "./dom.js";
import { GroundLayer } from "./ground.js";

export const toLeaflet = ([x, y]) => L.latLng(y, x);
export const fromLeaflet = ({ lng, lat }) => [lng, lat];
// Pixels of the screen to a metre, at most.
const CLOSEST = 160;

export function marker(point, content, options = {}) {
  const html = element("div.anchor", content);
  return L.marker(toLeaflet(point), { icon: L.divIcon({ html, className: "", iconSize: [0, 0] }), ...options });
}

/** At zoom 0, a pixel of the screen is one of the ground. */
function systemOf({ extent: [west, , , north], pixel }) {
  const transformation = new L.Transformation(1 / pixel, -west / pixel, -1 / pixel, north / pixel);
  return L.extend({}, L.CRS.Simple, { transformation });
}

/** Whoever wants them sets `onGround`, `onDrawn` and `onJob`, for a touch on each. */
export class SiteMap {
  onGround = () => {};
  onDrawn = () => {};
  onJob = () => {};
  underlay = "none";
  #link;
  #frame = "";
  #follows = true;
  // The zoom at which the whole site was last shown, until someone moves the map.
  #fitted = null;
  #jobs = new Map();
  #arrow = element("div.vehicle", icon("follow"));
  #vehicle = marker([0, 0], this.#arrow, { interactive: false, keyboard: false, zIndexOffset: 2000 });
  #pin = marker([0, 0], element("div.pin"), { interactive: false, keyboard: false, zIndexOffset: -1000 });
  #drawn = L.layerGroup();
  #sensed = L.layerGroup();
  #picture = null;

  constructor(link) {
    this.#link = link;
    const options = { crs: L.CRS.Simple, zoomControl: false, attributionControl: false, doubleClickZoom: false };
    // A gloved finger slides as it touches.
    L.Draggable.mergeOptions({ clickTolerance: 10 });
    this.leaflet = L.map("map", { ...options, zoomSnap: 0, fadeAnimation: false, maxBoundsViscosity: 0.8 });
    this.leaflet.createPane("under").style.zIndex = 100;
    this.leaflet.createPane("picture").style.zIndex = 150;
    this.leaflet.createPane("ways").style.zIndex = 450;
    this.leaflet.on("click", ({ latlng }) => this.onGround(fromLeaflet(latlng)));
    this.leaflet.on("dragstart", () => this.#follow(false));
    this.ground = new GroundLayer(link);
    const line = (className) => L.polyline([], { className, interactive: false, pane: "ways" });
    this.area = L.polygon([], { className: "area", interactive: false, pane: "under" });
    this.track = line("track");
    this.wayHome = line("way-home");
    this.plan = line("plan");
    this.body = L.polygon([], { className: "body", interactive: false, pane: "ways" });
    this.followButton = iconButton("follow", "Follow the vehicle", () => this.#follow(true));
    fill(
      byId("map-tools"),
      iconButton("plus", "Zoom in", () => this.leaflet.zoomIn()),
      iconButton("minus", "Zoom out", () => this.leaflet.zoomOut()),
      iconButton("fit", "Show the whole site", () => this.fit()),
      this.followButton,
    );
    new ResizeObserver(() => this.#resize()).observe(byId("map"));
    link.on("site", (site) => this.#showSite(site));
    link.on("pose", () => this.#showVehicle());
    link.on("plan", (points) => this.plan.setLatLngs(points.map(toLeaflet)));
    link.on("way_home", (points) => this.wayHome.setLatLngs(points.map(toLeaflet)));
    link.on("track", (added) => this.#extendTrack(added));
    link.on("sensed", (patches) => this.#showSensed(patches));
    link.on("jobs", () => this.#showJobs());
  }

  fit() {
    this.leaflet.fitBounds(this.bounds, { animate: false, padding: [14, 14] });
    this.#fitted = this.leaflet.getZoom();
  }

  /** The map holds still while someone draws on it or reads about a point. */
  get #isInUse() {
    return this.leaflet.hasLayer(this.#pin) || byId("app").classList.contains("drawing");
  }

  #resize() {
    this.leaflet.invalidateSize({ animate: false });
    if (this.#fitted === this.leaflet.getZoom() && !this.#isInUse) this.fit();
  }

  /** Marks a point and brings it into view. With null it clears the mark. */
  mark(point) {
    if (!point) return this.#pin.remove();
    this.#pin.setLatLng(toLeaflet(point)).addTo(this.leaflet);
    this.reveal(point);
  }

  reveal(point) {
    this.leaflet.invalidateSize({ animate: false });
    this.leaflet.panInside(toLeaflet(point), { padding: [70, 70], animate: false });
  }

  /** Returns whether the site has such a picture. */
  async layUnder(kind) {
    const response = kind === "none" ? null : await this.#link.request(`underlay/${kind}`);
    if (response && !response.ok) throw new Error((await response.json()).reason);
    const image = await response?.blob();
    if (image && !image.size) return false;
    if (this.#picture) URL.revokeObjectURL(this.#picture.remove().getElement().src);
    this.#picture = image && L.imageOverlay(URL.createObjectURL(image), this.bounds, { pane: "picture" });
    this.#picture?.addTo(this.leaflet);
    this.ground.lieOverPicture(Boolean(image));
    this.underlay = kind;
    return true;
  }

  #follow(isOn) {
    this.#follows = isOn;
    this.#fitted = null;
    this.followButton.setAttribute("aria-pressed", isOn);
    if (isOn && this.#link.parts.pose && this.#frame) this.leaflet.panTo(toLeaflet(this.#link.parts.pose));
  }

  #showSite(site) {
    const frame = JSON.stringify([site.extent, site.pixel]);
    if (frame !== this.#frame) this.#layOut(site);
    this.#frame = frame;
    this.#drawn.clearLayers();
    for (const drawn of site.drawn) {
      const rings = drawn.rings.map((ring) => ring.map(toLeaflet));
      const label = element(`div.label.${drawn.kind}`, icon(drawn.kind), element("span", drawn.name));
      L.polygon(rings, { className: `shape ${drawn.kind}`, interactive: false, smoothFactor: 0.2 }).addTo(this.#drawn);
      marker(drawn.middle, label)
        .on("click", () => this.onDrawn(drawn))
        .addTo(this.#drawn);
    }
    this.#showVehicle();
  }

  #layOut(site) {
    const map = this.leaflet;
    const [west, east, south, north] = site.extent;
    if (!this.#frame) L.control.scale({ imperial: false }).addTo(map);
    this.ground.remove().kept.clear();
    this.layUnder("none");
    this.bounds = L.latLngBounds([south, west], [north, east]);
    Object.assign(map.options, { crs: systemOf(site), minZoom: -12, maxZoom: Math.log2(CLOSEST * site.pixel) });
    map.setMaxBounds(null).invalidateSize();
    const zoom = map.setView(this.bounds.getCenter(), 0, { reset: true }).getBoundsZoom(this.bounds);
    map.options.minZoom = Math.max(zoom - 1.5, -12);
    this.fit();
    map.setMaxBounds(this.bounds.pad(1));
    this.ground.options.bounds = this.bounds;
    this.area.setLatLngs(L.rectangle(this.bounds).getLatLngs());
    for (const layer of [
      this.area,
      this.ground,
      this.#drawn,
      this.#sensed,
      this.track,
      this.wayHome,
      this.plan,
      this.body,
    ]) {
      layer.addTo(map);
    }
    this.followButton.setAttribute("aria-pressed", this.#follows);
  }

  #showVehicle() {
    const { pose, site } = this.#link.parts;
    if (!(pose && site)) return;
    const [x, y, yaw] = pose;
    const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
    this.body.setLatLngs(site.outline.map(([u, v]) => toLeaflet([x + u * cos - v * sin, y + u * sin + v * cos])));
    this.#vehicle.setLatLng(toLeaflet(pose)).addTo(this.leaflet);
    this.#arrow.style.rotate = `${Math.PI / 2 - yaw}rad`;
    if (this.#follows && !this.#isInUse && !this.leaflet.getBounds().pad(-0.05).contains(toLeaflet(pose))) {
      this.leaflet.panTo(toLeaflet(pose));
    }
  }

  #showSensed(patches) {
    this.#sensed.clearLayers();
    for (const [name, ...at] of patches) {
      marker(at, element("div.label.sensed", element("span", name)))
        .on("click", () => this.onGround(at))
        .addTo(this.#sensed);
    }
  }

  #extendTrack({ from, points }) {
    this.track.setLatLngs(this.track.getLatLngs().slice(0, from).concat(points.map(toLeaflet)));
  }

  #showJobs() {
    const jobs = this.#link.jobs;
    for (const [id, [job, layer]] of this.#jobs) {
      if (jobs.get(id) === job) continue;
      layer.remove();
      this.#jobs.delete(id);
    }
    for (const job of jobs.values()) {
      if (this.#jobs.has(job.id)) continue;
      const sign = icon({ done: "ok", out_of_reach: "fault" }[job.state] ?? "find");
      const badge = element(`div.job.${job.state}.${job.is_find ? "find" : "stop"}`, job.is_find && sign);
      const layer = marker(job.at, badge, { title: job.name, zIndexOffset: job.is_find ? 1000 : -500 });
      this.#jobs.set(job.id, [job, layer.on("click", () => this.onJob(job)).addTo(this.leaflet)]);
    }
  }
}
