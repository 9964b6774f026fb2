// The search view: it keeps the search, and does what its page asks.

import * as vscode from "vscode";

import { Pacer } from "../pacer";
import type { Server } from "../server";
import { messageOf, summary } from "../words";
import { isInPlace, rangeOf } from "./find";
import { LiveSearch } from "./live";
import { BLANK, type Form, type FromPage, type History, type ListedFile, type ToPage } from "./messages";
import { Preview, PREVIEW } from "./preview";
import { Replacer } from "./replace";
import { groupBy } from "./results";
import { selectedPattern, showMatch } from "./selection";
import { escapeGlob } from "./syntax";

const VIEW = "strdb.results";
/** The most of a match, or of its replacement, that a row shows. */
const WIDTH = 250;
/** How many milliseconds VS Code may take to load a file again that was written from outside. */
const RELOAD_TIME = 2000;

export class SearchView implements vscode.WebviewViewProvider, vscode.Disposable {
  private view: vscode.WebviewView | undefined;
  private readonly search: LiveSearch;
  private readonly preview: Preview;
  private readonly replacer: Replacer;
  private readonly pacer = new Pacer(() => (this.view?.visible ? this.search.refresh() : Promise.resolve()));
  private readonly parts: vscode.Disposable;
  private wantsFocus = false;
  private lastOpened: { id: number; takesFocus: boolean; time: number } | undefined;
  /** Opening and replacing take turns, in the order in which they were asked for. */
  private turn = Promise.resolve();

  constructor(
    server: Server,
    private readonly context: vscode.ExtensionContext,
  ) {
    this.search = new LiveSearch(server, () => this.showResults());
    this.search.form = { ...BLANK, ...context.workspaceState.get<Form>("form") };
    this.preview = new Preview(this.search);
    this.replacer = new Replacer(this.search);
    this.parts = vscode.Disposable.from(
      this.search,
      server.onDidChange(() => this.pacer.request()),
      vscode.workspace.onDidChangeTextDocument((event) => this.revealAgain(event)),
      vscode.workspace.onDidChangeConfiguration(() => this.pacer.request()),
      vscode.workspace.registerTextDocumentContentProvider(PREVIEW, this.preview),
      vscode.window.registerWebviewViewProvider(VIEW, this, { webviewOptions: { retainContextWhenHidden: true } }),
    );
  }

  dispose(): void {
    this.parts.dispose();
  }

  async open(changes: Partial<Form> = {}): Promise<void> {
    const { pattern, regex } = this.search.form;
    this.setForm({ ...this.search.form, pattern: selectedPattern(regex) ?? pattern, ...changes });
    this.wantsFocus = true;
    await vscode.commands.executeCommand(`${VIEW}.focus`);
    this.showForm();
  }

  openIn(folder: vscode.Uri): Promise<void> {
    const top = vscode.workspace.getWorkspaceFolder(folder);
    const name = top && vscode.workspace.workspaceFolders?.length !== 1 ? `/${top.name}` : "";
    return this.open({ include: `.${name}${escapeGlob(folder.path.slice(top?.uri.path.length))}` });
  }

  step(by: 1 | -1): void {
    this.post({ kind: "step", by });
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    const folder = vscode.Uri.joinPath(this.context.extensionUri, "dist");
    const [script, style] = ["page.js", "page.css"].map((name) => view.webview.asWebviewUri(vscode.Uri.joinPath(folder, name)));
    const { cspSource } = view.webview;
    this.view = view;
    view.webview.options = { enableScripts: true, localResourceRoots: [folder] };
    view.webview.html = `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${cspSource}; script-src ${cspSource}">
      <link rel="stylesheet" href="${style}"></head><body><script src="${script}"></script></body></html>`;
    view.webview.onDidReceiveMessage((message: FromPage) => this.receive(message));
    view.onDidChangeVisibility(() => {
      this.offerKeys();
      this.pacer.request();
    });
    view.onDidDispose(() => (this.view = undefined));
  }

  private receive(message: FromPage): void {
    switch (message.kind) {
      case "ready":
        this.showForm();
        this.wantsFocus = false;
        void this.search.refresh();
        break;
      case "form":
        this.setForm(message.form);
        break;
      case "history":
        void this.context.workspaceState.update("history", message.history);
        break;
      case "dismiss":
        this.search.results.dismiss(message.target);
        this.showResults();
        break;
      case "open":
        this.lastOpened = { id: message.id, takesFocus: message.takesFocus, time: Date.now() };
        this.inTurn(() => this.reveal(message.id, message.takesFocus));
        break;
      case "replace":
        this.inTurn(() => this.replacer.replace(message.target));
        break;
      case "undo":
        this.inTurn(() => this.replacer.undo());
    }
  }

  /** `work` gives what to tell the user, if anything. */
  private inTurn(work: () => Promise<string | undefined>): void {
    this.turn = this.turn.then(async () => {
      const text = await work().catch(messageOf);
      if (text !== undefined) {
        this.post({ kind: "notice", text, canUndo: this.replacer.canUndo });
      }
    });
  }

  private setForm(form: Form): void {
    this.search.change(form);
    void this.context.workspaceState.update("form", form);
  }

  private async reveal(id: number, takesFocus: boolean): Promise<undefined> {
    const [listed] = this.search.results.rows(id);
    if (listed === undefined) {
      return;
    }
    const document = await vscode.workspace.openTextDocument(vscode.Uri.parse(listed.uri));
    if (!this.search.results.rows(id).some((row) => isInPlace(row, document))) {
      await this.search.refresh();
    }
    const row = this.search.results.rows(id).find((own) => isInPlace(own, document));
    if (row?.replacement !== undefined && !takesFocus) {
      await this.preview.show(row, document, { preview: true, preserveFocus: true });
    } else {
      await showMatch(document, row && rangeOf(row.range), takesFocus);
    }
  }

  /** A row that is opened just after an outside write is selected in the old text, and loses that to the new. */
  private revealAgain({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const opened = this.lastOpened;
    if (opened === undefined || contentChanges.length === 0 || Date.now() - opened.time > RELOAD_TIME) {
      return;
    }
    this.inTurn(async () => {
      await this.search.refresh();
      const isItsFile = this.search.results.rows(opened.id)[0]?.uri === document.uri.toString();
      const isUntouched = !document.isDirty && vscode.window.activeTextEditor?.document === document;
      return opened === this.lastOpened && isItsFile && isUntouched ? this.reveal(opened.id, opened.takesFocus) : undefined;
    });
  }

  private showForm(): void {
    const history = this.context.workspaceState.get<History>("history") ?? {};
    this.post({ kind: "form", form: this.search.form, history, takesFocus: this.wantsFocus });
  }

  private showResults(): void {
    const { form, results, gaps, failure } = this.search;
    const matches = failure === undefined ? results.rows() : [];
    const files = [...groupBy(matches, ({ uri }) => uri)].map(([uri, rows]): ListedFile => {
      const parsed = vscode.Uri.parse(uri);
      return {
        uri,
        path: parsed.scheme === "file" ? vscode.workspace.asRelativePath(parsed) : parsed.path,
        matches: rows.map(({ id, range, excerpt: [before, match, after], replacement }) => ({
          id,
          line: range.start.line + 1,
          excerpt: [before, match.slice(0, WIDTH), after],
          replacement: replacement?.slice(0, WIDTH),
        })),
      };
    });
    const dismissed = results.dismissed > 0 ? `; ${results.dismissed} dismissed` : "";
    const text = failure ?? (form.pattern === "" ? "" : summary({ matches, ...gaps }) + dismissed);
    this.post({ kind: "results", files, summary: text, hasFailed: failure !== undefined });
    this.preview.refresh();
    this.offerKeys();
  }

  /** F4 is the built-in search's key too, so it is taken only while this view has something to go to. */
  private offerKeys(): void {
    const showsResults = Boolean(this.view?.visible) && this.search.results.rows().length > 0;
    void vscode.commands.executeCommand("setContext", "strdb.showsResults", showsResults);
  }

  private post(message: ToPage): void {
    void this.view?.webview.postMessage(message);
  }
}
