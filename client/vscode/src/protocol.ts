// What the server takes and sends. docs/editors.md describes it.

export interface Position {
  line: number;
  character: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export interface Query {
  pattern: string;
  regex: boolean;
  caseSensitive: boolean;
  wholeWord: boolean;
  multiline: boolean;
  hidden: boolean;
  scope: "folders";
  folders?: string[];
  globs: string[];
  replacement?: string;
  preserveCase?: boolean;
}

export interface Match {
  uri: string;
  range: Range;
  /** What comes before the match in its line, the match, and what follows it. */
  excerpt: [string, string, string];
  replacement?: string;
}

export interface Found {
  matches: Match[];
  truncated: boolean;
  errors: string[];
}

export interface Occurrence {
  uri: string;
  start_line: number;
  end_line: number;
  within: string | null;
  /** The reason in a comment that accepts it. */
  accepted?: string;
}

export interface Group {
  id: string;
  family: string;
  rank: number;
  kind: string;
  test: boolean;
  occurrences: Occurrence[];
}

/** The files of a root have changed on disk. */
export interface Changed {
  root: string;
  /** What is wrong with its strdb.toml. */
  mistake: string | null;
}
