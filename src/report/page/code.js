// Two copies side by side, coloured by their tokens, with those that differ marked.

/** @import { Hunk, Listing } from "./data.js" */
import { counted, element } from "./elements.js";

/**
 * @typedef {{text: string, letter: string, differs: boolean}} Piece
 * @typedef {{number: number, pieces: Piece[]}} Line
 * @typedef {{lines: Line[], matched: number[]}} Side `matched` has the line of each token that the other side has too.
 * @typedef {(Line | undefined)[]} Row
 */

/** Equal rows are folded, but for the first of all and those around a difference, if there are enough in a run. */
const [FIRST_ROWS, CONTEXT, LEAST_FOLDED] = [20, 3, 10];

/**
 * @param {Listing} listing
 * @param {number} start The number of its first line.
 * @param {number[][]} differing The ranges of the tokens to mark, in order.
 * @returns {Side}
 */
function readSide([code, pieces], start, differing) {
  /** @type {Side} */
  const { lines, matched } = { lines: [{ number: start, pieces: [] }], matched: [] };
  let [done, token, range] = [0, 0, 0];
  for (const [, letter, length] of pieces.matchAll(/(\D)(\d+)/g)) {
    let differs = false;
    if (letter !== "c" && letter !== "_") {
      while (range < differing.length && differing[range][1] <= token) range++;
      differs = range < differing.length && differing[range][0] <= token;
      if (!differs) matched.push(lines.length - 1);
      token++;
    }
    for (const text of code.slice(done, (done += Number(length))).split(/([\r\n])/)) {
      const { number, pieces: own } = lines[lines.length - 1];
      if (text === "\n" || text === "\r") lines.push({ number: number + Number(text === "\n"), pieces: [] });
      else own.push({ text, letter, differs });
    }
  }
  return { lines, matched };
}

/**
 * Pairs the lines that have a token in common.
 * @param {Side[]} sides
 */
function pairLines([left, right]) {
  /** @type {Row[]} */
  const rows = [];
  let [i, j] = [0, 0];
  const fillTo = (/** @type {number} */ x, /** @type {number} */ y) => {
    while (i < x || j < y) rows.push([i < x ? left.lines[i++] : undefined, j < y ? right.lines[j++] : undefined]);
  };
  for (const [at, x] of left.matched.entries()) {
    const y = right.matched[at];
    if (x >= i && y >= j) {
      fillTo(x, y);
      fillTo(x + 1, y + 1);
    }
  }
  fillTo(left.lines.length, right.lines.length);
  return rows;
}

/** @param {Row} row */
const rowDiffers = (row) => row.some((line) => line?.pieces.some((piece) => piece.differs));

/** @param {Piece} piece */
function pieceNode({ text, letter, differs }) {
  const className = { k: "keyword", l: "literal", c: "comment" }[letter] ?? "";
  return differs || className !== "" ? element(differs ? "mark" : "span", { className }, text) : text;
}

/** @param {Row} row */
function rowElement(row) {
  const cell = (/** @type {Line | undefined} */ line) => {
    const code = element("code", {});
    line?.pieces.forEach((piece) => code.append(pieceNode(piece)));
    return element("div", { className: line ? "line" : "line absent" }, element("i", {}, `${line?.number ?? ""}`), code);
  };
  return element("div", { className: rowDiffers(row) ? "row differs" : "row" }, ...row.map(cell));
}

/**
 * A button that turns into the rows, and leaves the focus on the first.
 * @param {Row[]} rows
 */
function fold(rows) {
  const button = element("button", { type: "button", className: "fold" }, `Show ${counted(rows.length, "equal line")}`);
  button.onclick = () => {
    const shown = element("div", { tabIndex: -1 });
    rows.forEach((row) => shown.append(rowElement(row)));
    button.replaceWith(shown);
    shown.focus({ preventScroll: true });
  };
  return button;
}

/**
 * @param {Listing[]} listings
 * @param {number[]} starts The number of each one's first line.
 * @param {Hunk[]} hunks
 */
export function sideBySide(listings, starts, hunks) {
  const rows = pairLines(listings.map((own, side) => readSide(own, starts[side], hunks.map((hunk) => hunk.slice(2 * side, 2 * side + 2)))));
  const differs = rows.map(rowDiffers);
  const isKept = (/** @type {number} */ at) => at < FIRST_ROWS || differs.slice(at - CONTEXT, at + CONTEXT + 1).includes(true);
  const made = element("div", { className: "rows" });
  for (let at = 0, end = 0; at < rows.length; at = end) {
    while (end < rows.length && isKept(end) === isKept(at)) end++;
    if (!isKept(at) && end - at >= LEAST_FOLDED) made.append(fold(rows.slice(at, end)));
    else rows.slice(at, end).forEach((row) => made.append(rowElement(row)));
  }
  return made;
}
