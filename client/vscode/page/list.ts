// The list of results. Only the rows in sight are drawn, so it can be long.

import type { ListedFile, Target } from "../src/search/messages";
import { button, element, hasCommandKey, icon, IS_MAC, onKey, send } from "./elements";
import { draw, type Row } from "./rows";

/** In pixels, as in page.css. */
const HEIGHT = 22;

export class List {
  private readonly content = element("div", "content");
  readonly element = element("div", "list", this.content);
  private files: ListedFile[] = [];
  private rows: Row[] = [];
  private readonly collapsed = new Set<Target>();
  /** The rows in sight, by all that they show. One that stays the same keeps its element, so that no click is lost. */
  private drawn = new Map<string, HTMLElement>();
  /** The index of the selected row. */
  private selected = -1;
  /** Whether the selected row only took the place of one that went, so that it is itself the next match. */
  private isSuccessor = false;

  constructor(private readonly leave: () => void) {
    this.element.role = "tree";
    this.element.ariaLabel = "Results";
    this.element.tabIndex = 0;
    this.element.addEventListener("scroll", () => this.paint());
    new ResizeObserver(() => this.paint()).observe(this.element);
    onKey(this.element, (event) => this.actionFor(event));
  }

  /** Keeps the selection, and the row at the top, where they are. */
  show(files: ListedFile[]): void {
    const [old, top] = [this.rows, Math.floor(this.element.scrollTop / HEIGHT)];
    this.files = files;
    this.rows = files.flatMap((file) => {
      const matches = this.collapsed.has(file.uri) ? [] : file.matches;
      return [{ target: file.uri, file }, ...matches.map((match) => ({ target: match.id, file, match }))];
    });
    const indexes = new Map(this.rows.map(({ target }, at) => [target, at]));
    const survivor = (from: number): number | undefined => indexes.get(old.slice(from).find(({ target }) => indexes.has(target))?.target ?? "");
    if (this.selected >= 0) {
      this.isSuccessor ||= !indexes.has(old[this.selected]?.target ?? "");
      this.selected = survivor(this.selected) ?? this.rows.length - 1;
    }
    const offset = this.element.scrollTop % HEIGHT;
    this.content.style.height = `${this.rows.length * HEIGHT}px`;
    this.element.scrollTop = (top === 0 ? 0 : (survivor(top) ?? top)) * HEIGHT + offset;
    this.paint();
  }

  /** Forgets the place, for another search. */
  rewind(): void {
    this.collapsed.clear();
    [this.selected, this.element.scrollTop] = [-1, 0];
  }

  focus(): void {
    this.element.focus();
    this.select(Math.max(0, this.selected));
  }

  /** Opens the next match, or the one before, going round at the ends. */
  step(by: 1 | -1): void {
    const all = this.files.flatMap((file) => file.matches.map(({ id }) => ({ id, uri: file.uri })));
    const current = this.rows[this.selected];
    const at = all.findIndex(({ id, uri }) => current?.target === id || current?.target === uri);
    const isAhead = current?.match === undefined || this.isSuccessor;
    const next = all.at((Math.max(0, at) + (by === 1 && isAhead ? 0 : by)) % all.length);
    if (next) {
      this.collapsed.delete(next.uri);
      this.show(this.files);
      this.select(this.rows.findIndex(({ target }) => target === next.id));
      this.open(false);
    }
  }

  private select(at: number): void {
    [this.selected, this.isSuccessor] = [Math.min(Math.max(0, at), this.rows.length - 1), false];
    const { scrollTop, clientHeight } = this.element;
    this.element.scrollTop = Math.min(Math.max(scrollTop, (this.selected + 1) * HEIGHT - clientHeight), this.selected * HEIGHT);
    this.paint();
  }

  private open(takesFocus: boolean): void {
    const match = this.rows[this.selected]?.match;
    if (match) {
      send({ kind: "open", id: match.id, takesFocus });
    }
  }

  private fold({ file }: Row, isCollapsed = !this.collapsed.has(file.uri)): void {
    this.select(this.rows.findIndex(({ target }) => target === file.uri));
    this.collapsed[isCollapsed ? "add" : "delete"](file.uri);
    this.show(this.files);
  }

  private actionFor(event: KeyboardEvent): (() => void) | undefined {
    const row = this.rows[this.selected];
    const page = Math.floor(this.element.clientHeight / HEIGHT);
    const move = (to: number) => (): void => {
      this.select(to);
      this.open(false);
    };
    const dismiss = row && ((): void => send({ kind: "dismiss", target: row.target }));
    const replace = row && ((): void => send({ kind: "replace", target: row.target }));
    const withCommand = { ArrowUp: this.leave, Backspace: dismiss, Digit1: event.shiftKey ? replace : undefined };
    const plain = {
      ArrowDown: move(this.selected + 1),
      ArrowUp: move(this.selected - 1),
      PageDown: move(this.selected + page),
      PageUp: move(this.selected - page),
      Home: move(0),
      End: move(this.rows.length),
      ArrowLeft: row && ((): void => this.fold(row, true)),
      ArrowRight: row && ((): void => this.fold(row, false)),
      Enter: row && ((): void => (row.match ? this.open(true) : this.fold(row))),
      Delete: dismiss,
    };
    const actions: Record<string, (() => void) | undefined> = hasCommandKey(event) ? withCommand : plain;
    return event.altKey ? undefined : (actions[event.key] ?? actions[event.code]);
  }

  private paint(): void {
    const first = Math.max(0, Math.floor(this.element.scrollTop / HEIGHT) - 1);
    const inSight = this.rows.slice(first, first + Math.ceil(this.element.clientHeight / HEIGHT) + 3);
    const drawn = new Map<string, HTMLElement>();
    for (const [offset, row] of inSight.entries()) {
      const at = first + offset;
      const key = JSON.stringify(row.match ?? [row.target, row.file.path, row.file.matches.length, this.collapsed.has(row.target)]);
      const made = this.drawn.get(key) ?? this.content.appendChild(this.make(row));
      made.id = `row-${at}`;
      made.style.top = `${at * HEIGHT}px`;
      made.ariaSelected = String(at === this.selected);
      drawn.set(key, made);
    }
    this.drawn.forEach((made, key) => drawn.has(key) || made.remove());
    this.drawn = drawn;
    this.element.setAttribute("aria-activedescendant", `row-${this.selected}`);
  }

  private make(row: Row): HTMLElement {
    const { target, match } = row;
    const made = draw(row, !this.collapsed.has(target));
    const replace = button(match ? "Replace" : "Replace in This File", icon(match ? "replace" : "replaceAll"), () => send({ kind: "replace", target }), IS_MAC ? "⇧⌘1" : "Ctrl+Shift+1");
    const dismiss = button("Dismiss", icon("close"), () => send({ kind: "dismiss", target }), IS_MAC ? "⌘Backspace" : "Delete");
    replace.className = "replacement";
    replace.tabIndex = dismiss.tabIndex = -1;
    made.append(element("span", "actions", replace, dismiss));
    made.addEventListener("click", ({ detail: clicks }) => {
      this.select(this.rows.findIndex((own) => own.target === target));
      return match ? this.open(clicks > 1) : this.fold(row);
    });
    return made;
  }
}
