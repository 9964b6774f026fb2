// Which copies a view asks for, and so which one a finding shows.

/** @import { View } from "./address.js" */
/** @import { Family, Group, Listing } from "./data.js" */
import { isInView } from "./address.js";
import { pathOf, placeOf } from "./data.js";

/** @typedef {{group: Group, copy: number}} Choice One copy of a group. */

/**
 * Whether the filter is in a copy's id, place, function name or code. `PATH:LINE` finds the copies that hold that line.
 * @param {View} view
 * @returns {(choice: Choice) => boolean}
 */
function filterOf(view) {
  const filter = view.filter.trim().toLowerCase();
  const [, path = "", line] = /^(?:\.\/)?(.+?):(\d+)(?::\d+)?$/.exec(filter) ?? [];
  const holds = (/** @type {string} */ text) => text.toLowerCase().includes(filter);
  /** @type {Map<Listing, boolean>} Many copies may share one listing. */
  const searched = new Map();
  const isInCode = (/** @type {Listing} */ listing) => {
    if (!searched.has(listing)) searched.set(listing, holds(listing[0]));
    return searched.get(listing) === true;
  };
  return ({ group: { id, copies, code }, copy }) => {
    const [own, listed] = [copies[copy], code?.copies[copy]];
    const isThere = line ? pathOf(own).toLowerCase().endsWith(path) && own[1] <= +line && +line <= own[2] : holds(placeOf(own) + own[3]);
    return isThere || holds(id) || (code !== null && Array.isArray(listed) && isInCode(code.listings[listed[0]]));
  };
}

/** @param {Group[]} groups */
export const copiesIn = (groups) => groups.flatMap((group) => group.copies.map((_, copy) => ({ group, copy })));

/**
 * @param {Family} family
 * @param {View} view
 */
export const passesFilter = (family, view) => view.filter === "" || copiesIn(family.groups).some(filterOf(view));

/**
 * @param {Family} family
 * @param {View} view
 */
export const addressedGroup = (family, { group }) => family.groups.find(({ id }) => group !== "" && id.startsWith(group));

/**
 * How an address names a copy. Unlike its number, that means the same in a later report.
 * @param {Choice} choice
 */
export const addressOfCopy = ({ group, copy }) => ({ group: group.id, copy: `${pathOf(group.copies[copy])}:${group.copies[copy][1]}` });

/**
 * The copy that an address names, or if that has moved, the nearest in its file.
 * @param {Group} group
 * @param {View} view
 */
export function addressedCopy(group, view) {
  const [, path, line] = /^(.*):(\d+)$/s.exec(view.copy) ?? [];
  const distance = (/** @type {Choice} */ { copy }) => Math.abs(group.copies[copy][1] - Number(line));
  return copiesIn([group]).filter(({ copy }) => pathOf(group.copies[copy]) === path).sort((a, b) => distance(a) - distance(b)).at(0);
}

/**
 * The copy that the view is about: the one that it names, or else the first that suits its filter and its file or folder.
 * @param {Family} family
 * @param {View} view
 */
export function wantedCopy(family, view) {
  const addressed = addressedGroup(family, view);
  const all = copiesIn(addressed ? [addressed] : family.groups);
  const there = all.filter(({ group, copy }) => isInView(view, pathOf(group.copies[copy])));
  const filtered = there.find(filterOf(view)) ?? (view.file === "" ? all.find(filterOf(view)) : undefined);
  return (addressed && addressedCopy(addressed, view)) ?? filtered ?? there.at(0) ?? all[0];
}

/**
 * What to show beside a group's first copy: the wanted one, unless that is the first, and then one that differs.
 * @param {Choice} wanted
 */
export function besideFirst({ group, copy }) {
  const differing = group.code?.copies.findIndex((own) => typeof own !== "number" && own[1].length > 0) ?? -1;
  return { group, copy: [copy, differing].find((at) => at > 0) ?? 1 };
}
