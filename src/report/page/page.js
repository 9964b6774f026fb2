// Fills the page, and keeps it in step with the address.

/** @import { View } from "./address.js" */
/** @import { Diverged, Family } from "./data.js" */
import { addressWith, currentView, isInView, remember } from "./address.js";
import { addressedCopy, addressedGroup, passesFilter } from "./choice.js";
import { families, isNew, lacksCode, pathOf, run } from "./data.js";
import { byId, counted, element, fillGradually, hint } from "./elements.js";
import { findingRow } from "./finding.js";
import { showOverview, showTreemap } from "./overview.js";

const FINDINGS_AT_ONCE = 100;

/**
 * Lists the families, and returns the row of the group in the address. Without one, the first is open.
 * @param {HTMLElement} place
 * @param {Family[]} listed
 * @param {View} view
 * @param {boolean} opensFirst
 */
function showFindings(place, listed, view, opensFirst) {
  const addressed = listed.findIndex((family) => addressedGroup(family, view));
  const open = listed[addressed < 0 && opensFirst ? 0 : addressed];
  const render = (/** @type {Family} */ family) => findingRow(family, view, family === open);
  const [rows, more] = fillGradually(element("div", {}), listed, { first: Math.max(FINDINGS_AT_ONCE, addressed + 1), step: FINDINGS_AT_ONCE, render });
  place.replaceChildren(rows, more);
  return rows.children[addressed];
}

/** @param {View} view */
const isNarrowed = ({ folder, file, filter, kind }) => folder + file + filter + kind !== "";

/** @param {View} view */
function showList(view) {
  const isOfKind = (/** @type {Family} */ family) =>
    view.kind === "" || (view.kind === "new" ? isNew(family) : family.groups.some(({ kind }) => kind === view.kind));
  const isThere = (/** @type {Family} */ { groups }) => groups.some(({ copies }) => copies.some((copy) => isInView(view, pathOf(copy))));
  const candidates = families.filter((family) => isOfKind(family) && isThere(family));
  const listed = candidates.filter((family) => passesFilter(family, view));
  const unsearched = view.filter === "" ? 0 : candidates.filter(lacksCode).length;
  const doubt = unsearched > 0 ? ` The filter could not search all the code of ${counted(unsearched, "finding")}, since it is not embedded.` : "";
  byId("count").textContent = `${listed.length} of ${counted(families.length, "finding")}.${doubt}`;
  byId("scope").textContent = `Findings${view.file || view.folder ? ` in ${view.file || view.folder}` : ""}`;
  Object.assign(byId("widen"), { hidden: view.file === "", href: addressWith({ file: "" }) });
  // What is new is open at the top already.
  return showFindings(byId("groups"), listed, view, isNarrowed(view) || !families.some(isNew));
}

/** @param {boolean} isFirst Whether the page has just loaded, so that nothing has had the focus yet. */
function showView(isFirst) {
  const [view, wasWidened] = [currentView(), document.activeElement === byId("widen")];
  [byId("filter").value, byId("kind").value] = [view.filter, view.kind];
  showOverview(view);
  const atTop = showFindings(byId("new-groups"), families.filter(isNew), isNarrowed(view) ? { ...view, group: "" } : view, true);
  const inList = showList(atTop ? { ...view, group: "" } : view);
  const group = families.map((family) => addressedGroup(family, view)).find(Boolean);
  const lacksGroup = view.group !== "" && !atTop && !inList;
  const lacksCopy = group && view.copy !== "" && !addressedCopy(group, view);
  const missing = lacksGroup ? `No group with the id ${view.group} is listed here.` : lacksCopy ? `The group has no copy at ${view.copy}.` : "";
  byId("missing").textContent = missing && `${missing} The code may have changed since the link was made.`;

  const row = (atTop ?? inList)?.querySelector("summary");
  const target = missing ? byId("missing") : (row ?? (view.file !== "" || wasWidened ? byId("scope") : undefined));
  if (target) {
    target.focus({ preventScroll: true });
    target.scrollIntoView();
  } else if (!isFirst && document.activeElement === document.body) {
    /** @type {HTMLElement} */ (byId("trail").lastElementChild).focus();
  }
}

/** @param {Diverged} block */
function divergedRow({ changed, unchanged, edit, why }) {
  const places = [...changed.map((name) => `edited: ${name}`), ...unchanged.map((name) => `not edited: ${name}`)];
  const summary = element("summary", {}, why, " ", element("span", {}, changed[0]));
  const list = element("ul", { className: "places" });
  places.forEach((name) => list.append(element("li", {}, name)));
  return element("details", { open: run.diverged.length <= 3 }, summary, list, element("pre", {}, edit.join("\n")));
}

/**
 * @param {string} title
 * @param {string[]} lines
 */
const appendix = (title, lines) =>
  element("details", { hidden: lines.length === 0 }, element("summary", {}, `${title}: ${lines.length}`), element("pre", {}, lines.join("\n")));

document.title = byId("title").textContent = `Duplicate code in ${run.project}${run.commit ? ` at ${run.commit}` : ""}`;
byId("totals").textContent = run.totals;
byId("failures").append(...run.failures.map((text) => element("p", { className: "failure" }, `Failed: ${text}`)));
byId("warnings").append(...run.warnings.map((text) => element("p", { className: "warning" }, `Warning: ${text}`)));
/** @type {[id: string, count: number, noun: string][]} */
const sections = [["new", families.filter(isNew).length, "new finding"], ["diverged", run.diverged.length, "diverged edit"], ["warnings", run.warnings.length, "warning"]];
for (const [id, count, noun] of sections.filter(([, own]) => own > 0)) {
  const onclick = () => {
    byId(id).focus({ preventScroll: true });
    byId(id).scrollIntoView();
  };
  byId("contents").append(element("button", { type: "button", onclick }, counted(count, noun)));
}
byId("new").hidden = !families.some(isNew);
byId("diverged").hidden = run.diverged.length === 0;
run.diverged.forEach((block) => byId("diverged").append(divergedRow(block)));
byId("overview").hidden = !run.files.some(([, , duplicated]) => duplicated > 0);
const appendices = [appendix("Accepted copies", run.accepted), appendix("Ignored regions", run.ignored), appendix("Skipped files", run.skipped)];
byId("left-out").append(...run.omissions.map(hint), ...appendices);
byId("left-out").hidden = run.omissions.length === 0 && appendices.every((own) => own.hidden);

byId("filter").oninput = byId("kind").onchange = ({ target }) => {
  // Back undoes a whole word, and not each letter.
  const isTyping = target === byId("filter") && currentView().filter !== "";
  remember({ filter: byId("filter").value, kind: byId("kind").value }, isTyping ? "replaceState" : "pushState");
  showOverview(currentView());
  showList(currentView());
};
// The rows that were open are not all in the address, so an old position would be of another layout.
history.scrollRestoration = "manual";
addEventListener("hashchange", () => showView(false));
addEventListener("resize", () => showTreemap(currentView().folder));
showView(true);
