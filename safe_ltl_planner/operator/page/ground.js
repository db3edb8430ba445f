// The ground as a Leaflet layer. A pixel is a byte, which messages/picture.py explains.

const SIDE = 256;
const MOST_KEPT = 200;
// By the ground's code: unseen, four grades of slope, may burn, a drop and an obstacle.
const GROUND = [null, "#fffef8", "#f6ebc9", "#ecd29a", "#dcae5a", "#ff8a3c", "#7b3f9e", "#1d2329"];
const STEEPEST = 4;
// By the search's code: none, covered, out of reach, to search.
const SEARCH = [null, "#2fae5c", "#f0a500", null];

const channels = (colour) => [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));

/** Red, green, blue and opacity for each byte. Over a picture of the site, open ground lets that show through. */
function palette(overPicture) {
  const colours = new Uint8ClampedArray(4 * 256);
  for (let code = 0; code < 256; code++) {
    const ground = GROUND[code & 15];
    const isOpen = (code & 15) <= STEEPEST;
    const search = isOpen && SEARCH[(code >> 4) & 3];
    if (ground && search) {
      const tint = channels(search);
      colours.set([...channels(ground).map((v, at) => 0.62 * v + 0.38 * tint[at]), overPicture ? 170 : 255], 4 * code);
    } else if (ground) {
      colours.set([...channels(ground), isOpen && overPicture ? 110 : 255], 4 * code);
    } else if (search) {
      colours.set([...channels(search), 110], 4 * code);
    }
  }
  return new Uint32Array(colours.buffer);
}

export const GroundLayer = L.GridLayer.extend({
  options: {
    tileSize: SIDE,
    minZoom: -12,
    maxNativeZoom: 0,
    keepBuffer: 0,
    updateWhenIdle: false,
    className: "ground",
  },

  initialize(link) {
    this.link = link;
    this.shown = new Map();
    // By place, the pixels that a tile last had. They are shown until the server has sent it anew.
    this.kept = new Map();
    this.count = 0;
    this.colours = palette(false);
    this.askSoon = L.Util.throttle(this.ask, 100, this);
    this.on("tileunload", ({ tile }) => this.shown.delete(Number(tile.dataset.number)) && this.askSoon());
    link.on("tile", ([number, difference]) => this.change(number, difference));
    // A new socket knows nothing of what the tiles hold.
    link.on("open", () => {
      for (const tile of this.shown.values()) tile.isCurrent = false;
      this.ask();
    });
  },

  /** Until it is `done`, Leaflet keeps showing the tiles of the last zoom. */
  createTile({ x, y, z }, done) {
    const canvas = Object.assign(document.createElement("canvas"), { width: SIDE, height: SIDE });
    const tile = { key: [-z, x, y], canvas, pixels: this.kept.get(String([-z, x, y])), isCurrent: false, done };
    canvas.dataset.number = ++this.count;
    this.shown.set(this.count, tile);
    if (tile.pixels) queueMicrotask(() => this.paint(tile));
    this.askSoon();
    return canvas;
  },

  ask() {
    this.link.send({ tiles: [...this.shown].slice(-400).map(([number, { key }]) => [...key, number]) });
  },

  change(number, difference) {
    const tile = this.shown.get(number);
    if (!tile) return;
    tile.pixels = tile.isCurrent ? tile.pixels.map((code, at) => code ^ difference[at]) : difference;
    tile.isCurrent = true;
    this.kept.delete(String(tile.key));
    this.kept.set(String(tile.key), tile.pixels);
    if (this.kept.size > MOST_KEPT) this.kept.delete(this.kept.keys().next().value);
    this.paint(tile);
  },

  paint(tile) {
    const { canvas, pixels, done } = tile;
    const image = new ImageData(SIDE, SIDE);
    const colours = new Uint32Array(image.data.buffer);
    for (let at = 0; at < pixels.length; at++) colours[at] = this.colours[pixels[at]];
    canvas.getContext("2d").putImageData(image, 0, 0);
    tile.done = null;
    done?.(null, canvas);
  },

  lieOverPicture(isSo) {
    this.colours = palette(isSo);
    for (const tile of this.shown.values()) if (tile.pixels) this.paint(tile);
  },
});
