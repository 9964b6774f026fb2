// Builds the page's elements. Text only ever goes in as text.

import type { FromPage } from "../src/search/messages";

declare function acquireVsCodeApi(): { postMessage(message: FromPage): void };

const host = acquireVsCodeApi();

export const IS_MAC = navigator.userAgent.includes("Mac");

/** Outlines on a square of 16. */
const ICONS = {
  chevron: "M6 3.5 10.5 8 6 12.5",
  close: "M4 4l8 8M12 4l-8 8",
  replace: "M2.5 8.5l3.5 3.5 7.5-8",
  replaceAll: "M1 8.5l3 3.5 7-8M7.5 11l1 1 7-8",
  filter: "M2 3.5h12L9.5 9v4l-3-1.5V9z",
};

export function send(message: FromPage): void {
  host.postMessage(message);
}

export function element<K extends keyof HTMLElementTagNameMap>(tag: K, className: string, ...children: (Node | string)[]): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function icon(name: keyof typeof ICONS): SVGElement {
  const [drawing, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag)) as [SVGElement, SVGElement];
  drawing.setAttribute("viewBox", "0 0 16 16");
  drawing.classList.add(name);
  path.setAttribute("d", ICONS[name]);
  drawing.append(path);
  return drawing;
}

export function button(name: string, face: Node | string, press: () => void, keys = ""): HTMLButtonElement {
  const made = element("button", "", face);
  made.ariaLabel = name;
  made.title = keys === "" ? name : `${name} (${keys})`;
  made.addEventListener("click", (event) => {
    event.stopPropagation();
    press();
  });
  return made;
}

/** A key that `handle` takes reaches neither the browser nor VS Code. */
export function onKey(target: HTMLElement, handle: (event: KeyboardEvent) => (() => void) | undefined | false): void {
  target.addEventListener("keydown", (event) => {
    const action = !event.isComposing && handle(event);
    if (action) {
      event.preventDefault();
      event.stopPropagation();
      action();
    }
  });
}

/** Ctrl, or Cmd on a Mac. */
export function hasCommandKey(event: KeyboardEvent): boolean {
  return IS_MAC ? event.metaKey : event.ctrlKey;
}
