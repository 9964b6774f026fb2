// The matches of one search. Each keeps its id, and stays dismissed, while the files change around it.

import type { Match, Position, Range } from "../protocol";
import type { Target } from "./messages";

export interface Row extends Match {
  id: number;
  isDismissed: boolean;
  /** An edit has touched its text. It is out of sight, and the next answer may show that it is still there. */
  isLost: boolean;
}

let lastId = 0;

function compare(a: Position, b: Position): number {
  return a.line - b.line || a.character - b.character;
}

/** Where `text` ends if it is put at `start`. */
export function endOf(start: Position, text: string): Position {
  const lines = text.split(/\r\n?|\n/);
  const length = lines.at(-1)?.length ?? 0;
  return { line: start.line + lines.length - 1, character: lines.length === 1 ? start.character + length : length };
}

export function groupBy<T>(items: T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    group.push(item);
    groups.set(key, group);
  }
  return groups;
}

/** For each match of a file, the row that it was before. Its line tells best, then its place, and then its order. */
function pair(rows: Row[], matches: Match[]): Map<Match, Row> {
  const pairs = new Map<Match, Row>();
  const byLine = ({ excerpt }: Match): string => excerpt.join("\0");
  const byPlace = ({ range: { start }, excerpt }: Match): string => `${start.line}:${start.character}:${excerpt[1]}`;
  for (const keyOf of [byLine, byPlace, ({ excerpt }: Match): string => excerpt[1]]) {
    const taken = new Set(pairs.values());
    const old = groupBy(rows.filter((row) => !taken.has(row)), keyOf);
    for (const [key, alike] of groupBy(matches.filter((match) => !pairs.has(match)), keyOf)) {
      const known = old.get(key);
      if (known?.length === alike.length) {
        known.forEach((row, at) => pairs.set(alike[at] as Match, row));
      }
    }
  }
  return pairs;
}

export class Results {
  private files = new Map<string, Row[]>();
  private readonly dismissedFiles = new Set<string>();

  /** Takes the answer to the same search, asked again. */
  update(matches: Match[]): void {
    const files = [...groupBy(matches, ({ uri }) => uri)].map(([uri, own]): [string, Row[]] => {
      const pairs = pair(this.files.get(uri) ?? [], own);
      const row = (match: Match): Row => {
        const old = pairs.get(match);
        return { ...match, id: old?.id ?? ++lastId, isDismissed: old?.isDismissed ?? false, isLost: false };
      };
      return [uri, own.map(row)];
    });
    this.files = new Map(files);
  }

  /** Moves the rows that follow an edit, and hides those whose text it touches. */
  edit(uri: string, { start, end }: Range, text: string): void {
    const rows = this.files.get(uri);
    if (rows === undefined) {
      return;
    }
    const newEnd = endOf(start, text);
    const moved = ({ line, character }: Position): Position => ({
      line: line + newEnd.line - end.line,
      character: line === end.line ? character + newEnd.character - end.character : character,
    });
    const follow = (row: Row): Row => {
      if (compare(row.range.end, start) <= 0) {
        return row;
      }
      return compare(end, row.range.start) <= 0 ? { ...row, range: { start: moved(row.range.start), end: moved(row.range.end) } } : { ...row, isLost: true };
    };
    this.files.set(uri, rows.map(follow));
  }

  /** How many of the matches are dismissed. */
  get dismissed(): number {
    return [...this.files.values()].flat().filter((row) => !row.isLost).length - this.rows().length;
  }

  dismiss(target: Target): void {
    if (typeof target === "string") {
      this.dismissedFiles.add(target);
    } else {
      this.rows(target).forEach((row) => (row.isDismissed = true));
    }
  }

  /** Those that are not dismissed: one, those of a file, or all. */
  rows(target?: Target): Row[] {
    const isWanted = (row: Row): boolean => target === undefined || target === row.id || target === row.uri;
    return [...this.files].flatMap(([uri, rows]) => (this.dismissedFiles.has(uri) ? [] : rows.filter((row) => !row.isDismissed && !row.isLost && isWanted(row))));
  }
}
