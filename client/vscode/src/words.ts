// The wording that several views share.

import type { Found } from "./protocol";

export function counted(count: number, one: string, many: string): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

export function matchesInFiles(matches: { uri: string }[]): string {
  const files = new Set(matches.map(({ uri }) => uri)).size;
  return `${counted(matches.length, "match", "matches")} in ${counted(files, "file", "files")}`;
}

export function summary({ matches, truncated, errors }: Found): string {
  const count = matches.length === 0 ? "No matches" : `${truncated ? "The first " : ""}${matchesInFiles(matches)}`;
  return errors.length === 0 ? count : `${count}; ${errors.length} not read, such as ${errors[0]}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A quick pick would draw `$(name)` in the user's text as an icon. */
export function withoutIcons(text: string): string {
  return text.replace(/\$\([\w-]+(?:~\w+)?\)/g, "\\$&");
}

/** A notification would make a link of `[text](command:…)` in the user's text. */
export function withoutLinks(text: string): string {
  return text.replaceAll("](", "] (");
}
