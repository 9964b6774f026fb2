// Search as you type, with a preview of the selected match.

import * as vscode from "vscode";

import { excerpt, type Found, type Match, parseGlobs, type Query, summary, withoutIcons } from "./model";
import { rangeOf, type Results } from "./results";
import { messageOf, type Server } from "./server";

/** The matches that are listed while typing, and that are kept in the side view. */
const LISTED = 300;
const KEPT = 20_000;

interface Item extends vscode.QuickPickItem {
  match?: Match;
}

interface Button extends vscode.QuickInputButton {
  press(): void | Promise<void>;
}

export class Search implements vscode.Disposable {
  private readonly query: Query = { pattern: "", regex: false, wholeWord: false, globs: [] };
  private readonly pick = vscode.window.createQuickPick<Item>();
  private asking = new vscode.CancellationTokenSource();
  /** Where to go back to, if no match is taken. */
  private origin: { document: vscode.TextDocument; selection: vscode.Selection } | undefined;
  private isOpen = false;

  constructor(
    private readonly server: Server,
    private readonly results: Results,
  ) {
    this.pick.placeholder = "Search every workspace folder";
    this.pick.onDidChangeValue(() => void this.ask());
    this.pick.onDidTriggerButton((button) => void (button as Button).press());
    this.pick.onDidChangeActive(([item]) => void this.reveal(item, true));
    this.pick.onDidAccept(() => {
      const [item] = this.pick.activeItems;
      if (item?.match) {
        this.leave();
        void this.reveal(item, false);
      }
    });
    this.pick.onDidHide(() => {
      this.asking.cancel();
      if (this.isOpen && this.origin) {
        void vscode.window.showTextDocument(this.origin.document, { selection: this.origin.selection });
      }
      this.isOpen = false;
    });
  }

  open(): void {
    const editor = vscode.window.activeTextEditor;
    this.origin = editor && { document: editor.document, selection: editor.selection };
    const selected = editor?.selection.isSingleLine ? editor.document.getText(editor.selection) : "";
    this.pick.value = selected || this.query.pattern;
    this.resume();
  }

  dispose(): void {
    this.pick.dispose();
  }

  private resume(): void {
    this.isOpen = true;
    this.pick.show();
    void this.ask();
  }

  private leave(): void {
    this.isOpen = false;
    this.pick.hide();
  }

  private async ask(): Promise<void> {
    this.asking.cancel();
    this.asking = new vscode.CancellationTokenSource();
    const { token } = this.asking;
    this.query.pattern = this.pick.value;
    this.pick.buttons = this.buttons();
    this.pick.busy = this.query.pattern !== "";
    let [items, state]: [Item[], string] = [[], ""];
    try {
      if (this.query.pattern !== "") {
        const found = await this.server.ask<Found>("strdb/search", { ...this.query, limit: LISTED }, token);
        [items, state] = [found.matches.map(itemOf), summary(found)];
      }
    } catch (error) {
      const cause = messageOf(error).replace(/\s+/g, " ");
      items = [{ label: `$(error) ${withoutIcons(cause)}`, alwaysShow: true }];
    }
    if (!token.isCancellationRequested) {
      this.pick.title = [state || "strdb", ...this.switches()].join(" · ");
      this.pick.items = items;
      this.pick.busy = false;
    }
  }

  private switches(): string[] {
    const { caseSensitive, wholeWord, regex, globs } = this.query;
    const names = [caseSensitive && "match case", wholeWord && "whole word", regex && "regex", globs.join(", ")];
    return names.filter((name): name is string => Boolean(name));
  }

  private buttons(): Button[] {
    const { query } = this;
    const button = (icon: string, tooltip: string, press: Button["press"]): Button => ({
      iconPath: new vscode.ThemeIcon(icon),
      tooltip,
      press,
    });
    const change = (changed: Partial<Query>): Promise<void> => {
      Object.assign(query, changed);
      return this.ask();
    };
    return [
      button("case-sensitive", "Match Case", () => change({ caseSensitive: query.caseSensitive ? undefined : true })),
      button("whole-word", "Match Whole Word", () => change({ wholeWord: !query.wholeWord })),
      button("regex", "Use Regular Expression", () => change({ regex: !query.regex })),
      button("filter", "Files to Search", () => this.chooseGlobs()),
      button("list-tree", "Keep Results", () => this.keep()),
    ];
  }

  private async chooseGlobs(): Promise<void> {
    this.leave();
    const prompt = "Globs, parted by commas. One with a leading ! leaves files out.";
    const typed = await vscode.window.showInputBox({ prompt, value: this.query.globs.join(", ") });
    this.query.globs = typed === undefined ? this.query.globs : parseGlobs(typed);
    this.resume();
  }

  private async keep(): Promise<void> {
    if (this.query.pattern === "") {
      return;
    }
    this.leave();
    try {
      await this.results.keep(this.query.pattern, await this.server.ask("strdb/search", { ...this.query, limit: KEPT }));
    } catch (error) {
      void vscode.window.showErrorMessage(messageOf(error));
    }
  }

  private async reveal(item: Item | undefined, isPreview: boolean): Promise<void> {
    if (item?.match && (this.isOpen || !isPreview)) {
      const options = { selection: rangeOf(item.match), preview: isPreview, preserveFocus: isPreview };
      await vscode.window.showTextDocument(vscode.Uri.parse(item.match.uri), options);
    }
  }
}

function itemOf(match: Match): Item {
  const place = `${vscode.workspace.asRelativePath(vscode.Uri.parse(match.uri))}:${match.range.start.line + 1}`;
  // Without `alwaysShow` the list is filtered again, by the pattern as plain text.
  return { label: withoutIcons(excerpt(match).label), description: withoutIcons(place), alwaysShow: true, match };
}
