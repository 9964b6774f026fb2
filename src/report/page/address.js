// The view is kept in the address, so that a link, a reload and Back all bring it back.

/**
 * @typedef {object} View A part that is not set is empty.
 * @property {string} folder The one that the overview shows and the list keeps to. It ends in a slash.
 * @property {string} file The one that the list keeps to.
 * @property {string} filter
 * @property {string} kind
 * @property {string} group The id of the group that is open, or its start.
 * @property {string} copy The `PATH:LINE` of the copy that is shown beside its first.
 */

/** @returns {View} */
export function currentView() {
  const given = new URLSearchParams(location.hash.slice(1));
  const [folder, file, filter, kind, group, copy] = ["folder", "file", "filter", "kind", "group", "copy"].map((name) => given.get(name) ?? "");
  return { folder, file, filter, kind, group, copy };
}

/** @param {Partial<View>} view */
export function addressOf(view) {
  const parts = Object.entries(view).filter(([, value]) => value !== "");
  // A bare `#` would scroll to the top.
  return `#${new URLSearchParams(parts).toString().replaceAll("%2F", "/").replaceAll("%3A", ":") || "all"}`;
}

/**
 * The address of the current view with these changes. Unless they name a group, none is open.
 * @param {Partial<View>} changes
 */
export const addressWith = (changes) => addressOf({ ...currentView(), group: "", copy: "", ...changes });

/**
 * Notes in the address a change that the page has made already.
 * @param {Partial<View>} changes
 * @param {"pushState" | "replaceState"} how
 */
export function remember(changes, how = "pushState") {
  const address = addressWith(changes);
  if (address !== location.hash) history[how](null, "", address);
}

/**
 * @param {View} view
 * @param {string} path
 */
export const isInView = ({ folder, file }, path) => (file === "" ? path.startsWith(folder) : path === file);
