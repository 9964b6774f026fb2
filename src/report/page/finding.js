// One family of groups: its row in a list, and what that opens to.

/** @import { View } from "./address.js" */
/** @import { Choice } from "./choice.js" */
/** @import { Code, Family, Group } from "./data.js" */
import { addressOf, currentView, remember } from "./address.js";
import { addressedGroup, addressOfCopy, besideFirst, wantedCopy } from "./choice.js";
import { sideBySide } from "./code.js";
import { placeOf } from "./data.js";
import { breakable, counted, element, fillGradually, hint } from "./elements.js";

/** A cell of the table names this many of the values in the copies that are not shown. */
const MOST_VALUES = 4;

/**
 * @param {Group} group
 * @param {number} at
 */
const copyName = (group, at) => `${at < group.newCopies ? "new: " : ""}${placeOf(group.copies[at])}${group.copies[at][3]}`;

/**
 * The copies of the largest group, and then the places that only the others have.
 * @param {Family} family
 */
function placesOf({ groups: [leader, ...rest] }) {
  const [told, names] = [[...leader.copies], leader.copies.map((_, at) => copyName(leader, at))];
  for (const group of rest) {
    for (const [at, copy] of group.copies.entries()) {
      if (told.some(([file, start, end]) => file === copy[0] && start <= copy[2] && copy[1] <= end)) continue;
      told.push(copy);
      names.push(`related: ${copyName(group, at)}`);
    }
  }
  return names;
}

/**
 * @param {Code} code
 * @param {number} copy
 */
function whatVaries({ varies, variesLeftOut, copies }, copy) {
  if (varies.length === 0) return [hint("Nothing varies among these copies but comments and layout.")];
  const value = (/** @type {string} */ text) => (text === "" ? element("em", {}, "nothing") : element("code", {}, text));
  const render = (/** @type {Code["varies"][0]} */ [lines, values]) => {
    const others = [...new Set(values)].filter((own) => own !== values[0] && own !== values[copy]);
    const rest = others.length > MOST_VALUES ? [`and ${others.length - MOST_VALUES} more`] : [];
    const cells = [[lines.join(", ")], [value(values[0])], [value(values[copy])], [...others.slice(0, MOST_VALUES).map(value), ...rest]];
    return element("tr", {}, ...cells.slice(0, heads.length).map((cell) => element("td", {}, ...cell)));
  };
  const heads = ["Lines of the first", "First copy", "Chosen copy", "Other copies"].slice(0, copies.length > 2 ? 4 : 3);
  const head = element("thead", {}, element("tr", {}, ...heads.map((text) => element("th", { scope: "col" }, text))));
  const cut = variesLeftOut > 0 ? [hint(`To keep this page small, the table leaves out ${counted(variesLeftOut, "row")}. --show prints them all.`)] : [];
  const [body, more] = fillGradually(element("tbody", {}), varies, { first: 12, step: 100, render });
  return [element("table", { className: "varies" }, element("caption", {}, "What varies"), head, body), more, ...cut];
}

/** @param {Choice} choice */
function comparison({ group, copy }) {
  const heads = (/** @type {number} */ at) =>
    element("div", { className: "row differs heads" }, ...[0, at].map((own) => element("div", { className: "line" }, element("span", {}, ...breakable(copyName(group, own))))));
  const { code } = group;
  if (code === null) {
    return [heads(copy), hint(`To keep this page small, only the better findings have their code. strdb dupes --show ${group.id} prints this one.`)];
  }
  const own = code.copies[copy];
  const shown = typeof own === "number" ? own : copy;
  const [first, second] = [code.copies[0], code.copies[shown]];
  if (typeof first === "number" || typeof second === "number") {
    return [heads(copy), hint("To keep this page small, the code of this copy is not embedded."), ...whatVaries(code, copy)];
  }
  const standIn = shown === copy ? [] : [hint("To keep this page small, the code of this copy is not embedded. One with the same tokens is shown.")];
  const rows = sideBySide([code.listings[first[0]], code.listings[second[0]]], [group.copies[0][1], group.copies[shown][1]], second[1]);
  return [...standIn, heads(shown), rows, ...whatVaries(code, copy)];
}

/**
 * @param {Family} family
 * @param {Choice} first
 * @param {(choice: Choice) => void} onChoice
 */
function findingBody(family, first, onChoice) {
  /** @type {Choice[]} */
  const choices = [];
  const select = element("select", {});
  for (const [number, group] of family.groups.entries()) {
    const options = element("optgroup", { label: `${number === 0 ? "" : "Related: "}${group.headline}, beside ${placeOf(group.copies[0])}` });
    for (let copy = 1; copy < group.copies.length; copy++) {
      choices.push({ group, copy });
      options.append(element("option", {}, copyName(group, copy)));
    }
    select.append(options);
  }
  select.selectedIndex = choices.findIndex(({ group, copy }) => group === first.group && copy === first.copy);
  const [link, shown] = [element("a", {}, "Link to this"), element("div", {})];
  function show() {
    const choice = choices[select.selectedIndex];
    link.href = addressOf(addressOfCopy(choice));
    shown.replaceChildren(...comparison(choice));
    return choice;
  }
  show();
  select.onchange = () => onChoice(show());

  const names = placesOf(family);
  const render = (/** @type {string} */ name) => element("li", {}, name);
  const places = names.length > 2 ? fillGradually(element("ul", { className: "places", ariaLabel: "Places" }), names, { first: 12, step: 500, render }) : [];
  const label = element("label", {}, "Compare with", select);
  return [element("div", { className: "controls" }, ...(choices.length > 1 ? [label] : []), link), shown, ...places];
}

/**
 * @param {Family} family
 * @param {View} view
 * @param {boolean} isOpen
 */
export function findingRow(family, view, isOpen) {
  const wanted = wantedCopy(family, view);
  const [{ headline, id }, sample] = [wanted.group, wanted.group.copies[wanted.copy]];
  const where = element("span", {}, ...breakable(placeOf(sample)), `${sample[3]} · ${id}`);
  const summary = element("summary", {}, family.label + headline, " ", where);
  const row = element("details", { className: "finding", open: isOpen }, summary);
  let chosen = besideFirst(wanted);
  const isAddressed = () => addressedGroup(family, currentView()) !== undefined;
  const choose = (/** @type {Choice} */ choice) => remember(addressOfCopy((chosen = choice)), isAddressed() ? "replaceState" : "pushState");
  const fill = () => row.childElementCount > 1 || row.append(...findingBody(family, chosen, choose));
  if (isOpen) fill();
  summary.onclick = () => {
    fill();
    if (!row.open) choose(chosen);
    else if (isAddressed()) remember({});
  };
  return row;
}
