// What the server sends, and the work on it that needs no editor.

import { accessSync, constants, statSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";

export interface Position {
  line: number;
  character: number;
}

export interface Match {
  uri: string;
  range: { start: Position; end: Position };
  text: string;
}

export interface Query {
  pattern: string;
  regex: boolean;
  /** Left out for smart case. */
  caseSensitive?: true;
  wholeWord: boolean;
  globs: string[];
}

export interface Found {
  matches: Match[];
  truncated: boolean;
  errors: string[];
}

export interface Occurrence {
  uri: string;
  path: string;
  start_line: number;
  end_line: number;
  within: string | null;
}

export interface Group {
  id: string;
  family: string;
  rank: number;
  kind: string;
  test: boolean;
  occurrences: Occurrence[];
}

/** How much of a line is shown before its match, and in all. */
const LEAD = 40;
const WIDTH = 200;

/** Splits at the commas that are outside braces, so that `*.{c,h}` stays one glob. */
export function parseGlobs(text: string): string[] {
  const globs = text.match(/(?:\{[^}]*\}|[^,])+/g) ?? [];
  return globs.map((glob) => glob.trim()).filter((glob) => glob !== "");
}

/** The part of its line that shows a match, and where the match is in that. */
export function excerpt({ text, range }: Match): { label: string; highlights: [number, number][] } {
  const [start, end] = [range.start.character, range.end.character];
  if (end > text.length) {
    // Of a very long line the server sends only the part around the match.
    return { label: text.slice(0, WIDTH), highlights: [] };
  }
  const indent = Math.min(start, text.length - text.trimStart().length);
  const from = Math.max(indent, start - LEAD);
  const head = from > indent ? "…" : "";
  const label = head + text.slice(from, from + WIDTH);
  const shift = head.length - from;
  return { label, highlights: [[start + shift, Math.min(end + shift, label.length)]] };
}

/** A quick pick would draw `$(name)` in the user's text as an icon. */
export function withoutIcons(text: string): string {
  return text.replace(/\$\([\w-]+(?:~\w+)?\)/g, "\\$&");
}

export function byFile(matches: Match[]): Map<string, Match[]> {
  const files = new Map<string, Match[]>();
  for (const match of matches) {
    const own = files.get(match.uri) ?? [];
    own.push(match);
    files.set(match.uri, own);
  }
  return files;
}

/** Each root ranks its own groups, so the roots take turns. */
export function bestFirst(groups: Group[]): Group[] {
  return [...groups].sort((a, b) => Number(a.test) - Number(b.test) || a.rank - b.rank);
}

/** One group for each family, in the place of its best: its leader, with the places that only the others have. */
export function families(groups: Group[]): Group[] {
  const leaders = new Map(groups.filter(({ id, family }) => id === family).map((group) => [group.id, group]));
  const found = new Map<string, Group>();
  for (const group of bestFirst(groups)) {
    const leader = leaders.get(group.family) ?? group;
    const whole = found.get(leader.id) ?? { ...leader, occurrences: [...leader.occurrences] };
    const isTold = (copy: Occurrence): boolean =>
      whole.occurrences.some((told) => told.uri === copy.uri && told.start_line <= copy.end_line && copy.start_line <= told.end_line);
    whole.occurrences.push(...(group === leader ? [] : group.occurrences.filter((copy) => !isTold(copy))));
    found.set(leader.id, whole);
  }
  return [...found.values()];
}

export function counted(count: number, one: string, many: string): string {
  return `${count} ${count === 1 ? one : many}`;
}

export function summary({ matches, truncated, errors }: Found): string {
  const files = counted(byFile(matches).size, "file", "files");
  const count = `${truncated ? "the first " : ""}${counted(matches.length, "match", "matches")} in ${files}`;
  return errors.length === 0 ? count : `${count}; ${errors.length} not read, such as ${errors[0]}`;
}

/** Nothing is looked for in the working directory, which may be a workspace that is not trusted. */
export function findProgram(name: string, path: string): string | undefined {
  const folders = name.includes("/") ? [] : path.split(delimiter);
  return [name, ...folders.map((folder) => join(folder, name))].filter(isAbsolute).find(isProgram);
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
