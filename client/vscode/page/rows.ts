// Draws one row of the results.

import type { ListedFile, ListedMatch, Target } from "../src/search/messages";
import { element, icon } from "./elements";

/** How much of a line is shown before its match. The view is narrow, and the match must stay in sight. */
const LEAD = 16;

export interface Row {
  target: Target;
  file: ListedFile;
  /** Unset in the file's own row. */
  match?: ListedMatch;
}

function onOneLine(text: string): string {
  return text.replace(/\r?\n/g, "⏎");
}

function partsOfMatch({ line, excerpt: [before, found, after], replacement }: ListedMatch): HTMLElement[] {
  const letters = [...before];
  const lead = letters.length > LEAD ? `…${letters.slice(-LEAD).join("")}` : before;
  const marked = replacement === undefined ? [element("mark", "", onOneLine(found))] : [element("del", "", onOneLine(found)), element("ins", "", onOneLine(replacement))];
  const text = element("span", "text", lead, ...marked, after);
  text.title = before + found + after;
  return [text, element("span", "line", String(line))];
}

function partsOfFile({ path, matches }: ListedFile): (HTMLElement | SVGElement)[] {
  const cut = path.lastIndexOf("/");
  const text = element("span", "text", path.slice(cut + 1), element("span", "folder", path.slice(0, Math.max(0, cut))));
  text.title = path;
  return [icon("chevron"), text, element("span", "count", String(matches.length))];
}

export function draw({ file, match }: Row, isOpen: boolean): HTMLElement {
  const made = match ? element("div", "row match", ...partsOfMatch(match)) : element("div", "row file", ...partsOfFile(file));
  made.role = "treeitem";
  made.ariaLevel = match ? "2" : "1";
  made.ariaExpanded = match ? null : String(isOpen);
  return made;
}
