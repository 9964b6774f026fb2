// Makes the page's elements. A string always becomes a text node, so the user's text is never markup.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * A path whose line may break after each slash.
 * @param {string} path
 */
export const breakable = (path) => path.split(/(?<=\/)/).flatMap((part) => [part, element("wbr", {})]);

/** @param {string} text */
export const hint = (text) => element("p", { className: "hint" }, text);

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/**
 * The first of some items, and a button that adds more and gives the focus to the first that it adds.
 * @template Item
 * @param {HTMLElement} list
 * @param {Item[]} items
 * @param {{first: number, step: number, render: (item: Item) => HTMLElement}} how
 */
export function fillGradually(list, items, { first, step, render }) {
  const button = element("button", { type: "button", className: "more" });
  /** @param {number} count */
  function add(count) {
    const added = items.slice(list.childElementCount, list.childElementCount + count).map(render);
    added.forEach((row) => list.append(row));
    button.textContent = `Show more (${(items.length - list.childElementCount).toLocaleString("en")} left)`;
    button.hidden = list.childElementCount === items.length;
    return added[0];
  }
  button.onclick = () => {
    const row = add(step);
    /** @type {HTMLElement} */ (row.querySelector("a, summary") ?? Object.assign(row, { tabIndex: -1 })).focus();
  };
  add(first);
  return [list, button];
}
