// The side view of the project's duplicate code, and the diff of two copies.

import * as vscode from "vscode";

import { copiesOf, type Copy, families, type Family } from "./families";
import { Pacer } from "./pacer";
import type { Group, Occurrence } from "./protocol";
import type { Server } from "./server";
import { counted, messageOf } from "./words";

/** That of a document which is some lines of another. Its query is a `Side`. */
const SCHEME = "strdb-copy";
const MOST_GROUPS = 1000;

export interface Row {
  group: Family;
  /** Unset in the group's own row. */
  copy?: Copy;
}

interface Side {
  copy: Occurrence;
  /** How many lines come before the copy on both sides of the diff. */
  sharedLines: number;
}

function nameOf({ uri, start_line }: Occurrence): string {
  return `${vscode.workspace.asRelativePath(vscode.Uri.parse(uri))}:${start_line}`;
}

function linesOf({ start_line, end_line }: Occurrence): vscode.Range {
  return new vscode.Range(start_line - 1, 0, end_line, 0);
}

export class Duplicates implements vscode.TreeDataProvider<Row>, vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("strdb.duplicates", { treeDataProvider: this });
  private readonly pacer = new Pacer(() => this.update());
  private readonly parts: vscode.Disposable;
  private groups: Family[] = [];
  /** How often the files have changed, and how often they had when `groups` was asked for. */
  private changes = 0;
  private listedAt = -1;

  constructor(private readonly server: Server) {
    this.view.message = "Looking for copies…";
    this.parts = vscode.Disposable.from(
      this.view,
      this.view.onDidChangeVisibility(() => this.pacer.request()),
      server.onDidChange(() => this.outdate()),
      vscode.workspace.registerTextDocumentContentProvider(SCHEME, this),
    );
    this.pacer.request();
  }

  dispose(): void {
    this.parts.dispose();
  }

  async refresh(): Promise<void> {
    this.outdate();
    await vscode.commands.executeCommand("strdb.duplicates.focus");
  }

  getChildren(row?: Row): Row[] {
    if (row === undefined) {
      return this.groups.map((group) => ({ group }));
    }
    return row.copy ? [] : row.group.occurrences.map((copy) => ({ group: row.group, copy }));
  }

  getTreeItem({ group, copy }: Row): vscode.TreeItem {
    const shown = copy ?? group.occurrences[0];
    const item = new vscode.TreeItem(shown ? nameOf(shown) : "");
    // With an id, a row stays open or selected when the list changes.
    item.id = copy?.key ?? group.id;
    if (copy) {
      item.description = copy.within ?? undefined;
      item.command = { title: "Open", command: "strdb.openCopy", arguments: [copy] };
    } else if (shown) {
      item.label = `${group.occurrences.length} ${group.kind} copies of ${shown.end_line - shown.start_line + 1} lines`;
      item.description = `${shown.within ?? nameOf(shown)}${group.test ? ", in tests" : ""}`;
      item.collapsibleState = vscode.TreeItemCollapsibleState.Collapsed;
    }
    return item;
  }

  async open(listed: Copy): Promise<void> {
    const copy = await this.locate(listed);
    await vscode.window.showTextDocument(vscode.Uri.parse(listed.uri), { selection: copy && linesOf(copy), preserveFocus: true });
  }

  /** The group's first copy, beside the row's own or else the second. */
  async compare({ group, copy }: Row): Promise<void> {
    const [leader, second] = group.occurrences;
    const [first, other] = await Promise.all([leader, copy === leader ? second : (copy ?? second)].map((own) => own && this.locate(own)));
    if (first === undefined || other === undefined) {
      void vscode.window.showInformationMessage("These copies have just changed.");
      return;
    }
    const sharedLines = Math.min(first.start_line, other.start_line) - 1;
    // The time makes the editor read the lines again. The path gives it the language.
    const side = (own: Occurrence): vscode.Uri =>
      vscode.Uri.parse(own.uri).with({ scheme: SCHEME, query: JSON.stringify({ copy: own, sharedLines }), fragment: String(Date.now()) });
    const selection = new vscode.Range(other.start_line - 1, 0, other.start_line - 1, 0);
    await vscode.commands.executeCommand("vscode.diff", side(first), side(other), `${nameOf(first)} ↔ ${nameOf(other)}`, { selection });
  }

  /** Padding gives each line its true number. What one side has more of is marked, so that the diff keeps it at the top. */
  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    const { copy, sharedLines } = JSON.parse(uri.query) as Side;
    const padding = "⋮\n".repeat(copy.start_line - 1 - sharedLines) + "\n".repeat(sharedLines);
    return padding + (await vscode.workspace.openTextDocument(vscode.Uri.parse(copy.uri))).getText(linesOf(copy));
  }

  private outdate(): void {
    this.changes += 1;
    this.pacer.request();
  }

  private async update(): Promise<void> {
    const { changes } = this;
    if (!this.view.visible || changes === this.listedAt) {
      return;
    }
    let groups: Family[] = [];
    try {
      groups = families((await this.server.ask<{ groups: Group[] }>("strdb/duplicates", { scope: "folders" })).groups);
      this.view.message = (groups.length > MOST_GROUPS ? `The best ${MOST_GROUPS} of ` : "") + counted(groups.length, "group", "groups");
    } catch (error) {
      this.view.message = messageOf(error);
    }
    [this.groups, this.listedAt] = [groups.slice(0, MOST_GROUPS), changes];
    this.changed.fire();
  }

  /** Where a listed copy is now, unless it is no longer one. To ask about one file is quick even in a large project. */
  private async locate({ key, uri }: Copy): Promise<Copy | undefined> {
    const copies =
      this.listedAt === this.changes
        ? this.groups.flatMap((group) => group.occurrences)
        : (await this.server.ask<{ groups: Group[] }>("strdb/duplicates", { uri })).groups.flatMap(copiesOf);
    return copies.find((copy) => copy.key === key);
  }
}
