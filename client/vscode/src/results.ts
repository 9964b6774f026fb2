// The side view that keeps a search's results, by file.

import * as vscode from "vscode";

import { byFile, excerpt, type Found, type Match, summary } from "./model";

/** A file by its URI, or a match in one. */
type Row = string | Match;

export function rangeOf({ range: { start, end } }: Match): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

export function opening(uri: string, selection: vscode.Range): vscode.Command {
  return { title: "Open", command: "vscode.open", arguments: [vscode.Uri.parse(uri), { selection }] };
}

export class Results implements vscode.TreeDataProvider<Row> {
  private files = new Map<string, Match[]>();
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  readonly view = vscode.window.createTreeView("strdb.results", { treeDataProvider: this, showCollapseAll: true });

  async keep(pattern: string, found: Found): Promise<void> {
    this.files = byFile(found.matches);
    this.view.message = `${pattern}: ${summary(found)}`;
    this.changed.fire();
    await vscode.commands.executeCommand("strdb.results.focus");
  }

  getChildren(row?: Row): Row[] {
    if (row === undefined) {
      return [...this.files.keys()];
    }
    return typeof row === "string" ? (this.files.get(row) ?? []) : [];
  }

  getTreeItem(row: Row): vscode.TreeItem {
    if (typeof row === "string") {
      const file = new vscode.TreeItem(vscode.Uri.parse(row), vscode.TreeItemCollapsibleState.Expanded);
      file.iconPath = vscode.ThemeIcon.File;
      file.description = vscode.workspace.asRelativePath(vscode.Uri.parse(row));
      return file;
    }
    const line = new vscode.TreeItem(excerpt(row));
    line.description = String(row.range.start.line + 1);
    line.command = opening(row.uri, rangeOf(row));
    return line;
  }
}
