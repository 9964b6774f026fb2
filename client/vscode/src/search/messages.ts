// What the extension and the page of its search view tell each other.

/** The text in each box. */
export interface Boxes {
  pattern: string;
  replacement: string;
  include: string;
  exclude: string;
}

export interface Switches {
  matchCase: boolean;
  wholeWord: boolean;
  regex: boolean;
  replaces: boolean;
  preserveCase: boolean;
  excludeSettings: boolean;
}

export type Form = Boxes & Switches;

export const BLANK: Form = {
  pattern: "",
  replacement: "",
  include: "",
  exclude: "",
  matchCase: false,
  wholeWord: false,
  regex: false,
  replaces: false,
  preserveCase: false,
  excludeSettings: true,
};

/** For each box, its earlier texts, the newest last. */
export type History = Partial<Record<keyof Boxes, string[]>>;

/** A match by its id, or a file by its URI. */
export type Target = number | string;

export interface ListedMatch {
  id: number;
  /** From 1. */
  line: number;
  excerpt: [string, string, string];
  replacement?: string;
}

export interface ListedFile {
  uri: string;
  path: string;
  matches: ListedMatch[];
}

export type ToPage =
  | { kind: "form"; form: Form; history: History; takesFocus: boolean }
  | { kind: "results"; files: ListedFile[]; summary: string; hasFailed: boolean }
  | { kind: "notice"; text: string; canUndo: boolean }
  | { kind: "step"; by: 1 | -1 };

export type FromPage =
  | { kind: "ready" | "undo" }
  | { kind: "form"; form: Form }
  | { kind: "history"; history: History }
  | { kind: "open"; id: number; takesFocus: boolean }
  | { kind: "dismiss"; target: Target }
  | { kind: "replace"; target?: Target };
