// Numbers and positions as people read them.

/** Rounded down, so that a bound stays one and no search looks finished that is not. */
export function percent(share, digits = 0) {
  const scale = 10 ** digits;
  return `${(Math.floor(share * 100 * scale + 1e-6) / scale).toFixed(digits)}%`;
}

export const risk = (chance) => `${(Math.ceil(chance * 1000 - 1e-6) / 10).toFixed(1)}%`;

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.round(seconds)}\u00a0s`;
  return minutes < 90 ? `${minutes}\u00a0min` : `${Math.floor(minutes / 60)}\u00a0h ${minutes % 60}\u00a0min`;
}

export const distance = (metres) =>
  metres < 1000 ? `${Math.round(metres)}\u00a0m` : `${(metres / 1000).toFixed(1)}\u00a0km`;

/** A name at its start, such as person-1, stays as it is. */
export const sentence = (text) => (text ?? "").replace(/^[a-z](?=[a-z]*(\s|$))/, (first) => first.toUpperCase());

export const inMetres = ([x, y]) => `${x.toFixed(1)}, ${y.toFixed(1)}`;

/** Longitude and latitude, between those of the area's corners. */
function lonLat({ extent: [west, east, south, north], corners }, [x, y]) {
  const across = (x - west) / (east - west);
  const up = (y - south) / (north - south);
  const weights = [(1 - across) * (1 - up), across * (1 - up), across * up, (1 - across) * up];
  return [0, 1].map((axis) => corners.reduce((sum, corner, index) => sum + weights[index] * corner[axis], 0));
}

const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

/** Latitude first. It is empty for a site that has no datum. */
export function inDegrees(site, point) {
  if (!site.corners) return "";
  const [lon, lat] = lonLat(site, point);
  return `${lat.toFixed(6)}, ${wrapped(lon).toFixed(6)}`;
}

/** Newton's method, of which one step is all but exact. */
function fromDegrees(site, lat, lon) {
  let point = [site.extent[0], site.extent[2]];
  for (let step = 0; step < 3; step++) {
    const here = lonLat(site, point);
    const slope = (east, north) => lonLat(site, [point[0] + east, point[1] + north]).map((v, axis) => v - here[axis]);
    const [[a, c], [b, d]] = [slope(1, 0), slope(0, 1)];
    const [u, v] = [wrapped(lon - here[0]), lat - here[1]];
    point = [point[0] + (d * u - b * v) / (a * d - b * c), point[1] + (a * v - c * u) / (a * d - b * c)];
  }
  return point;
}

/** As `inDegrees` writes it, or `inMetres` on a site with no datum. Null if it is no position in the area. */
export function readPosition(site, text) {
  const number = String.raw`([+-]?\d+(?:\.\d+)?)°?`;
  const found = new RegExp(`^${number}\\s*([NS]?)[,;\\s]+${number}\\s*([EW]?)$`, "i").exec(
    text.trim().replaceAll("\u2212", "-"),
  );
  if (!found) return null;
  const [first, second] = [1, 3].map((at) => (/[SW]/i.test(found[at + 1]) ? -Math.abs(found[at]) : Number(found[at])));
  const [x, y] = site.corners ? fromDegrees(site, first, second) : [first, second];
  const [west, east, south, north] = site.extent;
  return x >= west && x <= east && y >= south && y <= north ? [x, y] : null;
}
