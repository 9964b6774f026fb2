// What strdb has embedded in the page.

/**
 * @typedef {[file: number, start: number, end: number, surroundings: string]} Copy
 * @typedef {[code: string, pieces: string]} Listing See `Listing` in listings.rs.
 * @typedef {[firstStart: number, firstEnd: number, ownStart: number, ownEnd: number]} Hunk
 *   The tokens at which a copy differs from the first of its group.
 * @typedef {[listing: number, hunks: Hunk[]] | number} Listed
 *   A copy that there was no room for has the number of the first copy with the same tokens.
 * @typedef {{listings: Listing[], copies: Listed[], varies: [lines: number[], values: string[]][], variesLeftOut: number}} Code
 * @typedef {{id: string, kind: string, headline: string, newCopies: number, copies: Copy[], code: Code | null}} Group
 *   The new copies come first.
 * @typedef {{label: string, groups: Group[]}} Family Its largest group comes first.
 * @typedef {{changed: string[], unchanged: string[], edit: string[], why: string}} Diverged
 * @typedef {[path: string, lines: number, duplicated: number]} SourceFile
 * @typedef {{project: string, commit: string | null, totals: string, omissions: string[],
 *   failures: string[], warnings: string[], diverged: Diverged[],
 *   accepted: string[], ignored: string[], skipped: string[], files: SourceFile[], references: string[]}} Run
 */

/** @type {{run: Run, families: Family[]}} */
export const { run, families } = JSON.parse(document.getElementById("data")?.textContent ?? "");

/** @param {Copy} copy */
export const pathOf = ([file]) => run.files[file]?.[0] ?? run.references[file - run.files.length];

/** @param {Copy} copy */
export const placeOf = (copy) => `${pathOf(copy)}:${copy[1]}-${copy[2]}`;

/** @param {Family} family */
export const isNew = (family) => family.groups[0].newCopies > 0;

/** @param {Family} family */
export const lacksCode = (family) => family.groups.some(({ code }) => code?.copies.some((copy) => typeof copy === "number") ?? true);
