// Shows a file beside what a replacement would make of it.

import * as vscode from "vscode";

import { isInPlace, rangeOf } from "./find";
import type { LiveSearch } from "./live";
import { endOf, type Row } from "./results";

/** That of a document with its matches replaced. Its query is the document's own URI. */
export const PREVIEW = "strdb-preview";

export class Preview implements vscode.TextDocumentContentProvider {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;

  constructor(private readonly search: LiveSearch) {}

  async show(row: Row, document: vscode.TextDocument, options: vscode.TextDocumentShowOptions): Promise<void> {
    const start = endOf({ line: 0, character: 0 }, this.replaced(document, row));
    const selection = rangeOf({ start, end: endOf(start, row.replacement ?? "") });
    const preview = document.uri.with({ scheme: PREVIEW, query: row.uri });
    const title = `${document.uri.path.split("/").at(-1)} (Replace Preview)`;
    await vscode.commands.executeCommand("vscode.diff", document.uri, preview, title, { ...options, selection });
  }

  refresh(): void {
    vscode.workspace.textDocuments.filter(({ uri }) => uri.scheme === PREVIEW).forEach(({ uri }) => this.changed.fire(uri));
  }

  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    return this.replaced(await vscode.workspace.openTextDocument(vscode.Uri.parse(uri.query)));
  }

  /** The new text, or the part of it that comes before the row `until`. */
  private replaced(document: vscode.TextDocument, until?: Row): string {
    const old = document.getText();
    let [text, done] = ["", 0];
    for (const row of this.search.results.rows(document.uri.toString()).filter((own) => isInPlace(own, document))) {
      const { start, end } = rangeOf(row.range);
      text += old.slice(done, document.offsetAt(start));
      if (row.id === until?.id) {
        return text;
      }
      text += row.replacement ?? row.excerpt[1];
      done = document.offsetAt(end);
    }
    return text + old.slice(done);
  }
}
