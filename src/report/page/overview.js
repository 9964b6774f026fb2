// Where the duplicated lines are: a treemap of the folders, and the files by rank.

/** @import { View } from "./address.js" */
/** @import { SourceFile } from "./data.js" */
import { addressWith } from "./address.js";
import { run } from "./data.js";
import { breakable, byId, counted, element, fillGradually } from "./elements.js";

/**
 * @typedef {{path: string, name: string, lines: number, duplicated: number, parts: Map<string, Tile>}} Tile
 *   A folder's path and name end in a slash.
 * @typedef {{x: number, y: number, width: number, height: number}} Box In pixels.
 */

/** In pixels: the height of a line of a label, the least width that gets one, and the edge of a folder. */
const [LABEL, LABELLED, EDGE] = [18, 44, 2];

/** @param {string} folder */
function treeOf(folder) {
  const tile = (/** @type {string} */ path, /** @type {string} */ name) => ({ path, name, lines: 0, duplicated: 0, parts: new Map() });
  /** @type {Tile} */
  const top = tile(folder, "");
  for (const [path, lines, duplicated] of run.files.filter(([own]) => own.startsWith(folder))) {
    let outer = top;
    for (const name of path.slice(folder.length).match(/[^/]*\/|[^/]+/g) ?? []) {
      const own = outer.parts.get(name) ?? tile(outer.path + name, name);
      outer.parts.set(name, Object.assign(own, { lines: own.lines + lines, duplicated: own.duplicated + duplicated }));
      outer = own;
    }
  }
  return top;
}

/**
 * The parts that have duplicated lines, the largest first. A folder that has only one is joined with it.
 * @param {Tile} tile
 * @returns {Tile[]}
 */
function partsOf(tile) {
  const withCopies = (/** @type {Tile} */ { parts }) => [...parts.values()].filter((part) => part.duplicated > 0);
  /** @type {(part: Tile) => Tile} */
  const joined = (part) => {
    const [only, ...rest] = withCopies(part);
    return only && rest.length === 0 ? joined({ ...only, name: part.name + only.name }) : part;
  };
  return withCopies(tile).map(joined).sort((a, b) => b.duplicated - a.duplicated);
}

/**
 * Halves the tiles by weight and the box along its longer side, until each tile has its own.
 * @param {Tile[]} tiles
 * @param {Box} box
 * @returns {[Tile, Box][]}
 */
function layOut(tiles, box) {
  if (tiles.length <= 1) return tiles.map((tile) => [tile, box]);
  const total = tiles.reduce((sum, tile) => sum + tile.duplicated, 0);
  let [count, weight] = [1, tiles[0].duplicated];
  while (count < tiles.length - 1 && weight + tiles[count].duplicated / 2 <= total / 2) weight += tiles[count++].duplicated;
  // Wide tiles suit their labels.
  const [at, size] = box.width > 1.6 * box.height ? /** @type {const} */ (["x", "width"]) : /** @type {const} */ (["y", "height"]);
  const cut = (box[size] * weight) / total;
  return [
    ...layOut(tiles.slice(0, count), { ...box, [size]: cut }),
    ...layOut(tiles.slice(count), { ...box, [at]: box[at] + cut, [size]: box[size] - cut }),
  ];
}

/**
 * A link for the tile, and after it those for what it holds, as deep as there is room.
 * @param {Tile} tile
 * @param {Box} box
 * @param {boolean} isOutermost The keyboard stops only at those, and reaches the others by going into them.
 * @returns {HTMLElement[]}
 */
function tileLinks(tile, { x, y, width, height }, isOutermost) {
  const [isFolder, share] = [tile.parts.size > 0, tile.duplicated / tile.lines];
  const isNested = isFolder && width >= LABELLED && height >= 2.5 * LABEL;
  const title = `${tile.path}: ${counted(tile.duplicated, "duplicated line")}, ${Math.round(100 * share)}%`;
  const href = addressWith(isFolder ? { folder: tile.path, file: "" } : { file: tile.path });
  const isLabelled = width >= LABELLED && height >= LABEL;
  const size = isNested ? ` ${tile.duplicated.toLocaleString("en")}` : height >= 2 * LABEL ? `\n${counted(tile.duplicated, "line")}` : "";
  const properties = { href, title, className: isNested ? "folder" : "", tabIndex: isOutermost && isFolder ? 0 : -1 };
  const link = element("a", properties, isLabelled ? tile.name + size : "");
  const background = isNested ? "" : `hsl(8 85% ${92 - 26 * share}%)`;
  Object.assign(link.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px`, background });
  const inner = { x: x + EDGE, y: y + LABEL, width: width - 2 * EDGE, height: height - LABEL - EDGE };
  return [link, ...layOut(isNested ? partsOf(tile) : [], inner).flatMap(([part, box]) => tileLinks(part, box, false))];
}

/** @param {string} folder */
export function showTreemap(folder) {
  const map = byId("treemap");
  const focused = map.contains(document.activeElement) ? document.activeElement?.getAttribute("title") : undefined;
  const whole = { x: 0, y: 0, width: map.clientWidth, height: map.clientHeight };
  let tiles = partsOf(treeOf(folder));
  // One folder around everything would say nothing.
  if (tiles.length === 1 && tiles[0].parts.size > 0) tiles = partsOf(tiles[0]);
  const links = layOut(tiles, whole).flatMap(([tile, box]) => tileLinks(tile, box, true));
  map.replaceChildren();
  links.forEach((link) => map.append(link));
  links.find((link) => link.title === focused)?.focus();
}

/** @param {View} view */
export function showOverview({ folder, file }) {
  const names = ["", ...(folder.match(/[^/]*\//g) ?? [])];
  const step = (/** @type {string} */ name, /** @type {number} */ at) =>
    element("a", { href: addressWith({ folder: names.slice(0, at + 1).join(""), file: "" }) }, name || "All files /");
  byId("trail").replaceChildren(...names.map(step));
  showTreemap(folder);

  const ranked = run.files.filter(([path, , duplicated]) => duplicated > 0 && path.startsWith(folder)).sort((a, b) => b[2] - a[2]);
  const render = (/** @type {SourceFile} */ [path, lines, duplicated]) => {
    const link = element("a", { href: addressWith({ file: path }), ariaCurrent: `${path === file}` }, ...breakable(path.slice(folder.length)));
    const cells = [link, duplicated.toLocaleString("en"), `${Math.round((100 * duplicated) / lines)}%`];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  };
  const first = Math.max(10, ranked.findIndex(([path]) => path === file) + 1);
  const [rows, more] = fillGradually(element("tbody", {}), ranked, { first, step: 50, render });
  const heads = ["File", "Duplicated lines", "Share"].map((text) => element("th", { scope: "col" }, text));
  byId("files").replaceChildren(element("table", { ariaLabel: "Files by duplicated lines" }, element("thead", {}, element("tr", {}, ...heads)), rows), more);
}
