/**
 * @typedef {[file: number, start: number, end: number]} Copy
 * @typedef {{title: string, kind: string, newCopies: number, copies: Copy[], code: (string | null)[]}} Group
 *   A copy's code is null when it is the same as the first one's. The new copies come first.
 * @typedef {{changed: string[], unchanged: string[], edit: string[]}} Diverged
 * @typedef {{path: string, name: string, lines: number, duplicated: number}} Tile
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {{totals: string, failures: string[], warnings: string[], diverged: Diverged[],
 *   groups: Group[], skipped: [string, string][],
 *   files: [path: string, lines: number, duplicated: number][]}} Data
 */

const PAGE = 200;

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");
/** The folder, ending in a slash, or the file that the list is narrowed to. */
let scope = "";
/** @type {Group[]} */
let listed = [];

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/** @param {Copy} copy */
const place = ([file, start, end]) => `${data.files[file][0]}:${start}-${end}`;

/** @param {Group} group */
const placesOf = (group) => group.copies.map((copy, at) => (at < group.newCopies ? "new: " : "") + place(copy));

/** @param {string} path */
const inScope = (path) => (scope === "" || scope.endsWith("/") ? path.startsWith(scope) : path === scope);

/**
 * For each list, which of its items are in a longest common subsequence of the two.
 * @param {string[]} a
 * @param {string[]} b
 */
function common(a, b) {
  const kept = [a.map(() => false), b.map(() => false)];
  if (a.length * b.length > 16e6) {
    return [a.map((item, at) => item === b[at]), b.map((item, at) => item === a[at])];
  }
  const table = Array.from({ length: a.length + 1 }, () => new Uint16Array(b.length + 1));
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--) {
      table[i][j] = a[i] === b[j] ? table[i + 1][j + 1] + 1 : Math.max(table[i + 1][j], table[i][j + 1]);
    }
  }
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    if (a[i] === b[j]) kept[0][i++] = kept[1][j++] = true;
    else if (table[i + 1][j] >= table[i][j + 1]) i++;
    else j++;
  }
  return kept;
}

/**
 * Two copies, with the words that differ marked.
 * @param {Group} group
 * @param {number[]} chosen
 */
function sideBySide(group, chosen) {
  const texts = chosen.map((at) => group.code[at] ?? group.code[0] ?? "");
  const pieces = texts.map((text) => text.match(/\n|[^\S\n]+|[\p{L}\p{N}_]+|./gsu) ?? []);
  const [left, right] = pieces.map((side) => side.filter((piece) => piece.trim() !== ""));
  return common(left, right).map((kept, side) => {
    const [, start, end] = group.copies[chosen[side]];
    const pre = element("pre", {}, element("i", {}, `${start}`));
    let [line, word] = [start, 0];
    for (const piece of pieces[side]) {
      pre.append(piece.trim() === "" || kept[word++] ? piece : element("mark", {}, piece));
      if (piece === "\n") pre.append(element("i", {}, `${++line}`));
    }
    if (line < end) pre.append(`\n… ${end - line} more lines`);
    return pre;
  });
}

/** @param {Group} group */
function groupBody(group) {
  const sides = element("div", { className: "sides" });
  const choices = [0, 1].map((selectedIndex) => {
    const options = placesOf(group).slice(0, group.code.length).map((name) => element("option", {}, name));
    return Object.assign(element("select", { onchange: show, ariaLabel: "Copy" }, ...options), { selectedIndex });
  });
  function show() {
    sides.replaceChildren(...choices, ...sideBySide(group, choices.map((choice) => choice.selectedIndex)));
  }
  show();
  return [element("div", { className: "places" }, placesOf(group).join("\n")), sides];
}

/** @param {Diverged} block */
function divergedRow({ changed, unchanged, edit }) {
  const places = [...changed.map((name) => `edited: ${name}`), ...unchanged.map((name) => `not edited: ${name}`)];
  const summary = element("summary", {}, "Warning: diverged copies", element("span", {}, changed[0]));
  const body = [element("div", { className: "places" }, places.join("\n")), element("pre", {}, edit.join("\n"))];
  return element("details", { open: data.diverged.length <= 3 }, summary, ...body);
}

function showMore() {
  const list = byId("groups");
  for (const group of listed.slice(list.childElementCount, list.childElementCount + PAGE)) {
    const places = element("span", {}, group.copies.slice(0, 3).map(place).join(", "));
    const row = element("details", {}, element("summary", {}, group.newCopies > 0 ? "New: " : "", group.title, places));
    row.addEventListener("toggle", () => row.append(...groupBody(group)), { once: true });
    row.open = list.childElementCount === 0;
    list.append(row);
  }
  byId("count").textContent = `Showing ${list.childElementCount} of ${listed.length}`;
  byId("more").hidden = list.childElementCount === listed.length;
}

function showList() {
  const [text, kind] = [byId("filter").value.toLowerCase(), byId("kind").value];
  listed = data.groups.filter((group) => {
    const paths = group.copies.map(([file]) => data.files[file][0]);
    const holdsText = [...paths, ...group.code].some((part) => part?.toLowerCase().includes(text));
    return (kind === "" || kind === group.kind || (kind === "new" && group.newCopies > 0)) && paths.some(inScope) && holdsText;
  });
  byId("groups").replaceChildren();
  showMore();
}

/**
 * Halves the tiles by weight and the box along its longer side, until each tile has its own.
 * @param {Tile[]} tiles
 * @param {Box} box
 * @returns {HTMLElement[]}
 */
function layOut(tiles, box) {
  if (tiles.length <= 1) return tiles.map((tile) => tileButton(tile, box));
  const total = tiles.reduce((sum, tile) => sum + tile.duplicated, 0);
  let [count, weight] = [1, tiles[0].duplicated];
  while (count < tiles.length - 1 && weight + tiles[count].duplicated <= total / 2) weight += tiles[count++].duplicated;
  const { clientWidth, clientHeight } = document.body;
  const isWide = box.width * clientWidth > box.height * Math.min(clientHeight, 320) * 1.5;
  const [at, size] = isWide ? /** @type {const} */ (["x", "width"]) : /** @type {const} */ (["y", "height"]);
  const cut = (box[size] * weight) / total;
  return [
    ...layOut(tiles.slice(0, count), { ...box, [size]: cut }),
    ...layOut(tiles.slice(count), { ...box, [at]: box[at] + cut, [size]: box[size] - cut }),
  ];
}

/**
 * @param {Tile} tile
 * @param {Box} box
 */
function tileButton(tile, { x, y, width, height }) {
  const share = tile.duplicated / tile.lines;
  const label = `${tile.name}\n${tile.duplicated} lines, ${Math.round(100 * share)}%`;
  const button = element("button", { title: label, onclick: () => narrow(tile.path) }, width > 4 && height > 10 ? label : "");
  const background = `hsl(8 85% ${92 - 32 * share}%)`;
  Object.assign(button.style, { left: `${x}%`, top: `${y}%`, width: `${width}%`, height: `${height}%`, background });
  return button;
}

/** @param {string} path */
function narrow(path) {
  scope = path;
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  /** @type {Map<string, Tile>} */
  const tiles = new Map();
  for (const [file, lines, duplicated] of data.files.filter(([file]) => file.startsWith(folder))) {
    const name = file.slice(folder.length, file.indexOf("/", folder.length) + 1 || undefined);
    const tile = tiles.get(name) ?? { path: folder + name, name, lines: 0, duplicated: 0 };
    tiles.set(name, { ...tile, lines: tile.lines + lines, duplicated: tile.duplicated + duplicated });
  }
  const shown = [...tiles.values()].filter((tile) => tile.duplicated > 0).sort((a, b) => b.duplicated - a.duplicated);
  byId("treemap").replaceChildren(...layOut(shown, { x: 0, y: 0, width: 100, height: 100 }));
  const steps = ["", ...(path.match(/[^/]+\/?/g) ?? [])];
  const step = (/** @type {string} */ name, /** @type {number} */ at) =>
    element("button", { onclick: () => narrow(steps.slice(0, at + 1).join("")) }, name || "All files /");
  byId("trail").replaceChildren(...steps.map(step));
  showList();
}

byId("totals").textContent = data.totals;
byId("failures").textContent = data.failures.join("; ");
byId("warnings").append(...data.warnings.map((text) => element("p", {}, `Warning: ${text}`)), ...data.diverged.map(divergedRow));
byId("skipped").hidden = data.skipped.length === 0;
byId("skipped").append(
  element("summary", {}, `Skipped files: ${data.skipped.length}`),
  element("pre", {}, data.skipped.map(([path, reason]) => `${path}: ${reason}`).join("\n")),
);
byId("filter").oninput = byId("kind").onchange = showList;
byId("more").onclick = showMore;
narrow("");
// A treemap of one folder says nothing, so the page opens inside it.
const [sample = ""] = data.files.find(([, , duplicated]) => duplicated > 0) ?? [];
while (byId("treemap").childElementCount === 1 && sample.indexOf("/", scope.length) >= 0) {
  narrow(sample.slice(0, sample.indexOf("/", scope.length) + 1));
}
