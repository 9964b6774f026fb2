// Reads what is typed in the boxes as VS Code's own search does, and words it for the server.

export interface Folder {
  name: string;
  path: string;
}

/** Unicode keeps these two for a program's own use. Here they enclose a group whose case is to change. */
const [OPEN, CLOSE] = ["\u{fdd0}", "\u{fdd1}"];
const ESCAPES: Record<string, string> = { "\\n": "\n", "\\t": "\t", "\\\\": "\\" };

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.|?*+()[\]{}]/g, "\\$&");
}

export function escapeGlob(path: string): string {
  return path.replace(/[*?[\]{},]/g, "[$&]");
}

export function spansLines(pattern: string, isRegex: boolean): boolean {
  return pattern.includes("\n") || (isRegex && pattern.replaceAll("\\\\", "").includes("\\n"));
}

/** The replacement for a regex, from JavaScript's syntax to the server's. Pass what comes back through `changeCase`. */
export function template(typed: string): string {
  const parts = /((?:\\[uUlL])*)\$(?:(\d\d?)|&|<(\w+)>)|\\[nt\\]|\$\$?/g;
  return typed.replace(parts, (part, changes?: string, number?: string, name?: string) => {
    if (changes === undefined) {
      return ESCAPES[part] ?? "$$";
    }
    const group = `\${${number ?? name ?? 0}}`;
    return changes === "" ? group : `${OPEN}${changes.replaceAll("\\", "")}:${group}${CLOSE}`;
  });
}

/** Carries out each `\u`, `\l`, `\U` and `\L` of a template. The small ones take a letter, and the capitals the rest. */
export function changeCase(replacement: string): string {
  return replacement.replace(new RegExp(`${OPEN}(\\w+):([^]*?)${CLOSE}`, "g"), (_, changes: string, group: string) => {
    const rest = [...group];
    const changed = [...changes].map((change) => {
      const taken = rest.splice(0, "UL".includes(change) ? rest.length : 1).join("");
      return "uU".includes(change) ? taken.toUpperCase() : taken.toLowerCase();
    });
    return [...changed, ...rest].join("");
  });
}

/** Splits at the commas that are outside braces and brackets, so that `*.{c,h}` stays one glob. */
function split(text: string): string[] {
  const globs = text.match(/(?:\{[^}]*\}|\[[^\]]*\]|[^,])+/g) ?? [];
  return globs.map((glob) => glob.trim()).filter((glob) => glob !== "");
}

/** A glob as it reads from `folder`, or nothing if it is about some other. */
function fromFolder(typed: string, folder: Folder, all: Folder[]): string[] {
  const glob = typed.replace(/\/+$/, "");
  const under = (top: string): string[] => (`${glob}/`.startsWith(`${top}/`) ? [glob.slice(top.length) || "/**"] : []);
  if (glob.startsWith("/")) {
    const isAbsolute = all.some(({ path }) => `${glob}/`.startsWith(`${path}/`));
    return isAbsolute ? under(folder.path) : [`**${glob}`];
  }
  if (`${glob}/`.startsWith("./")) {
    const namesFolder = all.length > 1 && all.some(({ name }) => `${glob}/`.startsWith(`./${name}/`));
    return under(namesFolder ? `./${folder.name}` : ".");
  }
  return [glob.startsWith("**/") ? glob : `**/${glob.startsWith(".") ? "*" : ""}${glob}`];
}

/** The globs for one workspace folder, or undefined if it is not to be searched. */
export function globsFor(boxes: { include: string; exclude: string }, folder: Folder, all: Folder[]): string[] | undefined {
  const [included, excluded] = [split(boxes.include), split(boxes.exclude)];
  const own = (globs: string[]): string[] => globs.flatMap((glob) => fromFolder(glob, folder, all));
  if (included.length > 0 && own(included).length === 0) {
    return undefined;
  }
  return [...own(included), ...own(excluded).map((glob) => `!${glob}`)];
}

/** The globs of a setting such as `search.exclude`, which are read from the top of the folder. */
export function globsOfSetting(setting: Record<string, unknown>): string[] {
  const globs = Object.keys(setting).filter((glob) => setting[glob] === true);
  return globs.map((glob) => `!/${glob.replace(/^\.?\//, "")}`);
}
