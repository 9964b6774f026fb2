// The quick pick that jumps to a definition, a file or a match, with a preview of the one that is selected.

import * as vscode from "vscode";
import { type SymbolInformation, SymbolKind } from "vscode-languageclient/node";

import type { Match, Range } from "./protocol";
import { find, isInPlace, rangeOf } from "./search/find";
import { BLANK, type Form } from "./search/messages";
import { selectedPattern, showMatch } from "./search/selection";
import type { SearchView } from "./search/view";
import type { Server } from "./server";
import { messageOf, summary, withoutIcons } from "./words";

const MOST_MATCHES = 300;
/** Definitions and files stand above the matches, so there are only a few of each. */
const MOST_NAMED = 5;
/** How much of a line is shown before its match. */
const LEAD = 40;

const SWITCHES = {
  matchCase: { icon: "case-sensitive", name: "Match Case" },
  wholeWord: { icon: "whole-word", name: "Match Whole Word" },
  regex: { icon: "regex", name: "Use Regular Expression" },
};

export type Switch = keyof typeof SWITCHES;

interface Item extends vscode.QuickPickItem {
  place?: { uri: string; range?: Range; excerpt?: string[] };
}

interface Button extends vscode.QuickInputButton {
  press(): void;
}

export class Jump implements vscode.Disposable {
  private readonly form: Form = { ...BLANK };
  private readonly pick = vscode.window.createQuickPick<Item>();
  private asking = new vscode.CancellationTokenSource();
  /** Gives the items for what is typed now. */
  private answered = Promise.resolve<Item[]>([]);
  /** Where Escape goes back to. */
  private origin: { document: vscode.TextDocument; selection: vscode.Selection } | undefined;
  private isOpen = false;

  constructor(
    private readonly server: Server,
    view: SearchView,
  ) {
    const switches = Object.entries(SWITCHES).map(([key, { icon, name }]) => button(icon, name, () => this.toggle(key as Switch)));
    const toView = button("list-tree", "Show in the Search View", () => {
      const { pattern, matchCase, wholeWord, regex } = this.form;
      this.pick.hide();
      void view.open({ pattern, matchCase, wholeWord, regex, include: "", exclude: "" });
    });
    this.pick.buttons = [...switches, toView];
    // Or VS Code sorts the list again and drops its sections. It has long obeyed this, but does not declare it.
    Object.assign(this.pick, { sortByLabel: false });
    this.pick.placeholder = "Jump to a definition, a file or any text";
    this.pick.onDidChangeValue(() => this.ask());
    this.pick.onDidTriggerButton((pressed) => (pressed as Button).press());
    this.pick.onDidChangeActive(([item]) => void this.reveal(item, false));
    this.pick.onDidAccept(() => void this.accept());
    this.pick.onDidHide(() => {
      this.asking.cancel();
      this.setOpen(false);
    });
  }

  open(): void {
    const editor = vscode.window.activeTextEditor;
    this.origin = editor && { document: editor.document, selection: editor.selection };
    this.pick.value = (editor?.selection.isSingleLine ? selectedPattern(this.form.regex) : undefined) ?? this.form.pattern;
    this.pick.items = [];
    this.setOpen(true);
    this.pick.show();
    this.ask();
  }

  /** A click elsewhere also closes the list, but stays where the user clicked. */
  async goBack(): Promise<void> {
    this.setOpen(false);
    this.pick.hide();
    if (this.origin) {
      await vscode.window.showTextDocument(this.origin.document, { selection: this.origin.selection });
    }
  }

  toggle(key: Switch): void {
    this.form[key] = !this.form[key];
    this.ask();
  }

  dispose(): void {
    this.pick.dispose();
  }

  private setOpen(isOpen: boolean): void {
    this.isOpen = isOpen;
    void vscode.commands.executeCommand("setContext", "strdb.isJumping", isOpen);
  }

  private async accept(): Promise<void> {
    // While an answer is awaited, the list is still that of an earlier pattern.
    const items = this.pick.busy ? await this.answered : this.pick.items;
    const item = this.pick.activeItems.find((own) => items.includes(own)) ?? items.find(({ place }) => place);
    if (item?.place && this.isOpen) {
      this.setOpen(false);
      this.pick.hide();
      await this.reveal(item, true);
    }
  }

  private ask(): void {
    this.asking.cancel();
    this.asking = new vscode.CancellationTokenSource();
    const { token } = this.asking;
    this.form.pattern = this.pick.value;
    this.pick.busy = true;
    const failed = (error: unknown): [Item[], string] => [[{ label: `$(error) ${withoutIcons(messageOf(error))}`, alwaysShow: true }], "strdb"];
    this.answered = this.list({ ...this.form }, token)
      .catch(failed)
      .then(([items, state]) => {
        if (token.isCancellationRequested) {
          return [];
        }
        const on = Object.entries(SWITCHES).filter(([key]) => this.form[key as Switch]);
        this.pick.title = [state, ...on.map(([, { name }]) => name)].join(" · ");
        this.pick.items = items;
        this.pick.busy = false;
        return items;
      });
  }

  /** The items, and a title for them. */
  private async list(form: Form, token: vscode.CancellationToken): Promise<[Item[], string]> {
    const query = form.pattern;
    const named = <T>(method: string): Promise<T[]> =>
      form.regex || query.trim() === "" ? Promise.resolve([]) : this.server.ask<T[]>(method, { query }, token);
    const [found, symbols, files] = await Promise.all([
      find(this.server, form, MOST_MATCHES, token),
      named<SymbolInformation>("workspace/symbol"),
      named<{ uri: string }>("strdb/files"),
    ]);
    // Names that only have the letters scattered are worth a row when nothing has the text itself.
    const fits = (uri: string, text: string): boolean =>
      vscode.workspace.getWorkspaceFolder(vscode.Uri.parse(uri)) !== undefined &&
      (found.matches.length === 0 || text.toLowerCase().includes(query.toLowerCase()));
    const definitions = symbols.filter(({ kind, name, location }) => kind !== SymbolKind.String && fits(location.uri, name));
    const paths = files.filter(({ uri }) => fits(uri, pathOf(uri)));
    const items = [
      ...section("definitions", definitions.slice(0, MOST_NAMED).map(({ name, location }) => itemOf("$(symbol-method) ", name, location))),
      ...section("files", paths.slice(0, MOST_NAMED).map((file) => itemOf("$(file) ", pathOf(file.uri), file))),
      ...section("text", found.matches.map((match) => itemOf("", lineOf(match), match))),
    ];
    return [items, query === "" ? "strdb" : summary(found)];
  }

  private async reveal(item: Item | undefined, takesFocus: boolean): Promise<void> {
    if (item?.place === undefined) {
      return;
    }
    const { uri, range, excerpt } = item.place;
    const document = await vscode.workspace.openTextDocument(vscode.Uri.parse(uri));
    if (this.isOpen || takesFocus) {
      const isThere = range && (excerpt === undefined || isInPlace({ range, excerpt }, document));
      await showMatch(document, isThere ? rangeOf(range) : undefined, takesFocus);
    }
  }
}

function button(icon: string, tooltip: string, press: () => void): Button {
  return { iconPath: new vscode.ThemeIcon(icon), tooltip, press };
}

function section(label: string, items: Item[]): Item[] {
  return items.length === 0 ? [] : [{ label, kind: vscode.QuickPickItemKind.Separator }, ...items];
}

function pathOf(uri: string): string {
  return vscode.workspace.asRelativePath(vscode.Uri.parse(uri));
}

function lineOf({ excerpt: [before, match, after] }: Match): string {
  return (before.length > LEAD ? `…${before.slice(-LEAD)}` : before) + match + after;
}

function itemOf(icon: string, text: string, place: NonNullable<Item["place"]>): Item {
  const description = place.range && withoutIcons(`${pathOf(place.uri)}:${place.range.start.line + 1}`);
  // Without `alwaysShow` the list is filtered again, by the pattern as plain text.
  return { label: icon + withoutIcons(text), description, alwaysShow: true, place };
}
