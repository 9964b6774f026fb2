/**
 * @typedef {[file: number, start: number, end: number]} Copy
 * @typedef {[surroundings: string, code?: string, comments?: [number, number][]]} Shown
 *   A copy has no code when that is the same as the first one's.
 * @typedef {{title: string, kind: string, wholeCopies: number, newCopies: number, copies: Copy[], shown: Shown[]}} Group
 *   The new copies come first, and those that have only a part of the block come last.
 * @typedef {{text: string, isToken: boolean, differs?: boolean}} Piece
 * @typedef {{number: number, pieces: Piece[]}} Line
 * @typedef {{changed: string[], unchanged: string[], edit: string[], why: string}} Diverged
 * @typedef {{path: string, name: string, lines: number, duplicated: number}} Tile
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {{project: string, commit: string | null, omissions: string[],
 *   totals: string, failures: string[], warnings: string[], diverged: Diverged[],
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
const placesOf = (group) =>
  group.copies.map((copy, at) => {
    const label = at < group.newCopies ? "new: " : at < group.wholeCopies ? "" : "related: ";
    return label + place(copy) + (group.shown[at]?.[0] ?? "");
  });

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
 * The lines of one copy, in pieces. Comments and white space are not tokens.
 * @param {Group} group
 * @param {number} at
 * @returns {Line[]}
 */
function linesOf(group, at) {
  const [, code = "", comments = []] = group.shown[at].length > 1 ? group.shown[at] : group.shown[0];
  /** @type {Line[]} */
  const lines = [{ number: group.copies[at][1], pieces: [] }];
  let comment = 0;
  for (const { 0: text, index } of code.matchAll(/\n|[^\S\n]+|[\p{L}\p{N}_]+|./gsu)) {
    while (comment < comments.length && comments[comment][1] <= index) comment++;
    const isComment = comment < comments.length && comments[comment][0] <= index;
    if (text === "\n") lines.push({ number: lines[0].number + lines.length, pieces: [] });
    else lines[lines.length - 1].pieces.push({ text, isToken: !isComment && text.trim() !== "" });
  }
  return lines;
}

/**
 * Marks the tokens that only one side has, and pairs the lines that begin with the same token.
 * @param {Line[][]} sides
 * @returns {(Line | undefined)[][]} The rows.
 */
function align(sides) {
  const tokens = sides.map((lines) =>
    lines.flatMap(({ pieces }, line) => pieces.filter((piece) => piece.isToken).map((piece) => ({ piece, line }))),
  );
  const [left, right] = tokens.map((side) => side.map(({ piece }) => piece.text));
  const kept = common(left, right);
  tokens.forEach((side, which) => side.forEach(({ piece }, at) => (piece.differs = !kept[which][at])));
  const [a, b] = tokens.map((side) => side.filter(({ piece }) => !piece.differs).map(({ line }) => line));
  const anchors = [...a.map((line, at) => [line, b[at]]), sides.map((lines) => lines.length)];
  /** @type {(Line | undefined)[][]} */
  const rows = [];
  let [i, j] = [0, 0];
  for (const [x, y] of anchors) {
    const isLast = x === sides[0].length;
    if (!isLast && (x < i || y < j)) continue;
    while (i < x || j < y) rows.push([i < x ? sides[0][i++] : undefined, j < y ? sides[1][j++] : undefined]);
    if (!isLast) rows.push([sides[0][i++], sides[1][j++]]);
  }
  return rows;
}

/**
 * The cells of two copies side by side, a row at a time.
 * @param {Group} group
 * @param {number[]} chosen
 */
function sideBySide(group, chosen) {
  const sides = chosen.map((at) => linesOf(group, at));
  const piece = (/** @type {Piece} */ { text, differs }) => (differs ? element("mark", {}, text) : text);
  const cell = (/** @type {Line | undefined} */ line) =>
    element("div", { className: "line" }, element("i", {}, `${line?.number ?? ""}`), element("code", {}, ...(line?.pieces.map(piece) ?? [])));
  const rest = chosen.map((at, side) => group.copies[at][2] - group.copies[at][1] + 1 - sides[side].length);
  const notes = rest.map((count) => element("div", { className: "hint" }, count > 0 ? `… ${count} more lines` : ""));
  return [...align(sides).flat().map(cell), ...notes];
}

/** @param {Group} group */
function groupBody(group) {
  const places = placesOf(group);
  const others = element("div", { className: "places" }, places.slice(group.shown.length).join("\n"));
  if (group.shown.length === 0) {
    return [others, element("p", { className: "hint" }, "To keep this page small, only the better groups have their code.")];
  }
  const sides = element("div", { className: "sides" });
  const choices = [0, 1].map((selectedIndex) => {
    const options = places.slice(0, group.shown.length).map((name) => element("option", {}, name));
    return Object.assign(element("select", { onchange: show, ariaLabel: "Copy" }, ...options), { selectedIndex });
  });
  function show() {
    sides.replaceChildren(...choices, ...sideBySide(group, choices.map((choice) => choice.selectedIndex)));
  }
  show();
  const heading = places.length > group.shown.length ? [element("p", { className: "hint" }, "More copies:")] : [];
  return [sides, ...heading, others];
}

/** @param {Diverged} block */
function divergedRow({ changed, unchanged, edit, why }) {
  const places = [...changed.map((name) => `edited: ${name}`), ...unchanged.map((name) => `not edited: ${name}`)];
  const summary = element("summary", {}, `Diverged copies (${why})`, element("span", {}, changed[0]));
  const body = [element("div", { className: "places" }, places.join("\n")), element("pre", {}, edit.join("\n"))];
  return element("details", { open: data.diverged.length <= 3 }, summary, ...body);
}

function showMore() {
  const list = byId("groups");
  for (const group of listed.slice(list.childElementCount, list.childElementCount + PAGE)) {
    const places = element("span", {}, group.copies.slice(0, 3).map(place).join(", "));
    const row = element("details", {}, element("summary", {}, group.title, places));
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
    const holdsText = [...paths, ...group.shown.map(([, code]) => code)].some((part) => part?.toLowerCase().includes(text));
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

document.title = byId("title").textContent = `Duplicate code in ${data.project}${data.commit ? ` at ${data.commit}` : ""}`;
byId("totals").textContent = data.totals;
byId("omissions").append(...data.omissions.map((text) => element("p", {}, text)));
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
