// The side view of the project's duplicate code, and the diff of two copies.

import * as vscode from "vscode";

import { counted, families, type Group, type Occurrence } from "./model";
import { opening } from "./results";
import { messageOf, type Server } from "./server";

/** That of a document which is some lines of another. Its query is the occurrence. */
export const SCHEME = "strdb-copy";
const MOST_GROUPS = 1000;

export interface Row {
  group: Group;
  /** Unset in the group's own row. */
  copy?: Occurrence;
}

function nameOf({ uri, start_line }: Occurrence): string {
  return `${vscode.workspace.asRelativePath(vscode.Uri.parse(uri))}:${start_line}`;
}

function linesOf({ start_line, end_line }: Occurrence): vscode.Range {
  return new vscode.Range(start_line - 1, 0, end_line, 0);
}

export class Duplicates implements vscode.TreeDataProvider<Row>, vscode.TextDocumentContentProvider {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  readonly view = vscode.window.createTreeView("strdb.duplicates", { treeDataProvider: this });

  constructor(private readonly server: Server) {}

  async refresh(): Promise<void> {
    this.changed.fire();
    await vscode.commands.executeCommand("strdb.duplicates.focus");
  }

  async getChildren(row?: Row): Promise<Row[]> {
    if (row) {
      return row.copy ? [] : row.group.occurrences.map((copy) => ({ group: row.group, copy }));
    }
    try {
      const groups = families((await this.server.ask<{ groups: Group[] }>("strdb/duplicates", {})).groups);
      const cut = groups.length > MOST_GROUPS ? `The best ${MOST_GROUPS} of ` : "";
      this.view.message = cut + counted(groups.length, "group", "groups");
      return groups.slice(0, MOST_GROUPS).map((group) => ({ group }));
    } catch (error) {
      this.view.message = messageOf(error);
      return [];
    }
  }

  getTreeItem({ group, copy }: Row): vscode.TreeItem {
    const shown = copy ?? group.occurrences[0];
    const item = new vscode.TreeItem(shown ? nameOf(shown) : "");
    if (copy) {
      item.description = copy.within ?? undefined;
      item.command = opening(copy.uri, linesOf(copy));
    } else if (shown) {
      item.label = `${group.occurrences.length} ${group.kind} copies of ${shown.end_line - shown.start_line + 1} lines`;
      item.description = `${shown.within ?? nameOf(shown)}${group.test ? ", in tests" : ""}`;
      item.collapsibleState = vscode.TreeItemCollapsibleState.Collapsed;
    }
    return item;
  }

  /** The group's first copy, beside the row's own or else the second. */
  async compare({ group, copy }: Row): Promise<void> {
    const [first, second] = group.occurrences;
    const other = copy === first ? second : (copy ?? second);
    if (first && other) {
      // The time makes the editor read the lines again. The path gives it the language.
      const side = (own: Occurrence): vscode.Uri =>
        vscode.Uri.parse(own.uri).with({ scheme: SCHEME, query: JSON.stringify(own), fragment: String(Date.now()) });
      await vscode.commands.executeCommand("vscode.diff", side(first), side(other), `${nameOf(first)} ↔ ${nameOf(other)}`);
    }
  }

  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    const copy = JSON.parse(uri.query) as Occurrence;
    return (await vscode.workspace.openTextDocument(vscode.Uri.parse(copy.uri))).getText(linesOf(copy));
  }
}
