// The speed, downloads, what lies under the map, its key, and access.

import { button, element, field, fill, icon, toggle } from "./dom.js";
import { complain, give } from "./orders.js";

const DOWNLOADS = [
  ["results.html", "Report"],
  ["results.geojson", "GeoJSON"],
  ["results.gpx", "GPX"],
  ["results.kml", "KML"],
  ["mission.yaml", "Mission"],
];
const KEY = {
  unseen: "Not seen",
  open: "Open ground",
  steep: "Steep",
  obstacle: "Obstacle",
  drop: "Drop or step",
  burning: "May be burning",
  covered: "Searched",
  missed: "Out of reach",
  zone: "Keep out",
  track: "Track",
  plan: "Plan",
  "way-home": "Way home",
};

/** The button is out of use until the work is done. */
async function busy(touched, title, work) {
  touched.disabled = true;
  try {
    await work();
  } catch (error) {
    complain(title, error.message);
  }
  touched.disabled = false;
}

async function download(link, name) {
  const response = await link.request(`files/${name}`);
  if (!response.ok) throw new Error((await response.json()).reason);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(element("a"), { href, download: `${link.parts.site.name}-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function speeds(link, { speed, top_speed: top }) {
  const choices = [0.25, 0.5, 0.75, 1].map((share) => (share === 1 ? top : Math.round(100 * share * top) / 100));
  return choices.map((each) =>
    toggle(String(each), each === speed, () => give(link, `Speed ${each} m/s`, { speed: each })),
  );
}

export function moreSheet({ link, map, panel }, forget) {
  const sheet = { title: "More", body: element("div") };
  const underlay = (kind, label) =>
    toggle(label, map.underlay === kind, ({ currentTarget }) =>
      busy(currentTarget, label, async () => {
        if (!(await map.layUnder(kind))) throw new Error("the mission has none");
        sheet.onOpen();
      }),
    );
  const save = ([name, label]) =>
    button("", ({ currentTarget }) => busy(currentTarget, label, () => download(link, name)), icon("download"), label);
  sheet.onOpen = () => {
    const site = link.parts.site;
    const shared =
      link.access.look &&
      field("A link for those who only look", `${location.href}#token=${link.access.look}`, () => {});
    if (shared) Object.assign(shared.lastChild, { readOnly: true, onfocus: ({ target }) => target.select() });
    const underlays = [
      site?.has_elevation && underlay("elevation", "Elevation"),
      link.access.has_picture && underlay("picture", "Picture"),
    ].filter(Boolean);
    fill(
      sheet.body,
      site?.top_speed > 0 &&
        element("div.commands", element("h3", "Top speed, m/s"), element("div.choices.even", speeds(link, site))),
      element("h3", "Download"),
      element("div.choices", DOWNLOADS.map(save)),
      underlays.length > 0 && [
        element("h3", "Under the map"),
        element("div.choices.even", underlay("none", "Nothing"), underlays),
      ],
      element("h3", "Key"),
      element(
        "ul.key",
        Object.entries(KEY).map(([name, label]) => element("li", element(`i.${name}`), label)),
      ),
      element("h3", "Access"),
      shared,
      button("", forget, "Forget the token on this device"),
      element(
        "p.note",
        "The map is drawn with ",
        Object.assign(element("a", "Leaflet"), { href: "leaflet-licence.txt", target: "_blank" }),
        ".",
      ),
    );
  };
  link.on("site", () => panel.shows(sheet) && sheet.onOpen());
  return sheet;
}
