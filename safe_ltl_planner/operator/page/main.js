// Takes the token, and puts the page together.

import { drawSheet, showDrawn, showJob, showPoint } from "./cards.js";
import { byId } from "./dom.js";
import { Link } from "./link.js";
import { SiteMap } from "./map.js";
import { moreSheet } from "./more.js";
import { complain, showControls } from "./orders.js";
import { Panel } from "./panel.js";
import { detailsSheet, showStatus } from "./status.js";
import { TaskSheet } from "./task.js";
import { callForAttention, timelineSheet } from "./timeline.js";

const TOKEN = "safe-ltl token";
// What the server takes for one. A header could not carry every text.
const WELL_FORMED = /^[\w.~-]+$/;

function restartWith(token) {
  if (token) localStorage.setItem(TOKEN, token);
  else localStorage.removeItem(TOKEN);
  location.reload();
}

/** A link brings it after "#", which a browser sends to no server. It is not left in the address bar. */
function takeTokenFromAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) localStorage.setItem(TOKEN, token);
  history.replaceState(null, "", location.pathname);
  return token;
}

function askForToken(note) {
  byId("app").hidden = true;
  byId("login").hidden = false;
  byId("login-note").textContent = note;
  byId("login").addEventListener("submit", (event) => {
    event.preventDefault();
    restartWith(byId("token").value.trim().split("#token=").pop());
  });
}

function build(link) {
  byId("app").hidden = false;
  const panel = new Panel();
  const map = new SiteMap(link);
  const page = { link, map, panel };
  const onEntry = (entry) =>
    link.jobs.has(entry.job) ? showJob(page, link.jobs.get(entry.job)) : panel.openTab("timeline");
  map.onGround = (point) => showPoint(page, point);
  map.onDrawn = (drawn) => showDrawn(page, drawn);
  map.onJob = (job) => showJob(page, job);
  panel.addTab("details", detailsSheet(link, panel));
  panel.addTab("timeline", timelineSheet(link, panel, onEntry));
  panel.addTab("draw", drawSheet(page));
  panel.addTab("task", new TaskSheet(page));
  panel.addTab(
    "more",
    moreSheet(page, () => restartWith(null)),
  );
  panel.close();
  showStatus(link, () => panel.openTab("details"));
  showControls(link);
  callForAttention(link, onEntry);
  const layPicture = () =>
    link.access.has_picture && map.layUnder("picture").catch((error) => complain("Picture", error.message));
  link.addEventListener("site", layPicture, { once: true });
  // A screen that sleeps shows no find.
  const stayAwake = () => document.hidden || navigator.wakeLock?.request().catch(() => {});
  document.addEventListener("visibilitychange", stayAwake);
  stayAwake();
}

takeTokenFromAddress();
addEventListener("hashchange", () => takeTokenFromAddress() && location.reload());
const token = localStorage.getItem(TOKEN);
if (token && WELL_FORMED.test(token)) {
  const link = new Link(token);
  link.addEventListener("access", () => build(link), { once: true });
  link.on("access", () => byId("app").classList.toggle("looks", !link.canCommand));
  link.on("denied", () => askForToken("That token is not valid."));
  link.connect();
} else {
  askForToken(token ? "That token is not valid." : "");
}
