// Replaces matches in the editor's documents, in one edit, and takes that back.

import * as vscode from "vscode";

import { counted, matchesInFiles, messageOf } from "../words";
import { isInPlace, rangeOf } from "./find";
import type { LiveSearch } from "./live";
import type { Target } from "./messages";
import { groupBy, type Row } from "./results";

interface Change {
  uri: vscode.Uri;
  before: string;
  after: string;
}

export class Replacer {
  /** Those of the last replacement. */
  private changes: Change[] = [];

  constructor(private readonly search: LiveSearch) {}

  get canUndo(): boolean {
    return this.changes.length > 0;
  }

  /** Replaces one match, those of a file, or all. Returns what to tell the user, unless they called it off. */
  async replace(target?: Target): Promise<string | undefined> {
    await this.search.refresh();
    if (typeof target !== "number" && this.search.gaps.truncated) {
      return "Nothing was replaced, since there are more matches than are listed. Narrow the search, or run strdb replace.";
    }
    const chosen = this.rows(target);
    if (chosen.length === 0 || (target === undefined && !(await this.confirm(chosen)))) {
      return undefined;
    }
    const faults: string[] = [];
    const documents = await openAll([...new Set(chosen.map(({ uri }) => uri))], faults);
    // The server now has the editor's own text of each, so its places are the editor's.
    await this.search.refresh();
    const ids = new Set(chosen.map(({ id }) => id));
    const current = groupBy(this.rows().filter(({ id }) => ids.has(id)), ({ uri }) => uri);
    const [edit, done] = [new vscode.WorkspaceEdit(), [] as Row[]];
    const touched = documents.filter((document) => {
      const rows = current.get(document.uri.toString()) ?? [];
      if (rows.length === 0 || !rows.every((row) => isInPlace(row, document))) {
        faults.push(`${nameOf(document.uri)} has just changed`);
        return false;
      }
      for (const row of rows) {
        edit.replace(document.uri, rangeOf(row.range), row.replacement ?? "");
        done.push(row);
      }
      return true;
    });
    this.changes = await apply(edit, touched, faults);
    const left = chosen.length - done.length;
    const rest = left > 0 ? ` Left ${counted(left, "match", "matches")}.` : "";
    return report(`Replaced ${matchesInFiles(done)}.${rest}`, faults);
  }

  /** A file that was edited again since is left as it is, and named. */
  async undo(): Promise<string> {
    const [changes, faults] = [new Map(this.changes.map((change) => [change.uri.toString(), change])), [] as string[]];
    const edit = new vscode.WorkspaceEdit();
    const touched = (await openAll([...changes.keys()], faults)).filter((document) => {
      const { before = "", after } = changes.get(document.uri.toString()) ?? {};
      const text = document.getText();
      if (text === after) {
        edit.replace(document.uri, new vscode.Range(document.positionAt(0), document.positionAt(text.length)), before);
      } else if (text !== before) {
        faults.push(`${nameOf(document.uri)} was edited since, and is left as it is`);
      }
      return text === after;
    });
    await apply(edit, touched, faults);
    this.changes = [];
    if (touched.length + faults.length === 0) {
      return "The replacement was undone already.";
    }
    return report(`Undid the replacement in ${counted(touched.length, "file", "files")}.`, faults);
  }

  private rows(target?: Target): Row[] {
    return this.search.failure === undefined ? this.search.results.rows(target).filter((row) => row.replacement !== undefined) : [];
  }

  private async confirm(rows: Row[]): Promise<boolean> {
    const { form, gaps } = this.search;
    const question = `Replace ${matchesInFiles(rows)} with ${form.replacement === "" ? "nothing" : `“${form.replacement}”`}?`;
    const detail = gaps.errors.length > 0 ? `These could not be searched:\n${gaps.errors.join("\n")}` : undefined;
    return (await vscode.window.showInformationMessage(question, { modal: true, detail }, "Replace")) !== undefined;
  }
}

function nameOf(uri: vscode.Uri): string {
  return vscode.workspace.asRelativePath(uri);
}

function report(outcome: string, faults: string[]): string {
  return [outcome, ...faults.map((fault) => `${fault}.`)].join("\n");
}

/** Those that can be changed without loss. */
async function openAll(uris: string[], faults: string[]): Promise<vscode.TextDocument[]> {
  const open = async (uri: vscode.Uri): Promise<vscode.TextDocument[]> => {
    try {
      const document = await vscode.workspace.openTextDocument(uri);
      if (await hasLostBytes(document)) {
        throw new Error("VS Code reads it in the wrong encoding, and saving would damage it; set files.encoding, or run strdb replace");
      }
      return [document];
    } catch (error) {
      faults.push(`${nameOf(uri)}: ${messageOf(error)}`);
      return [];
    }
  };
  return (await Promise.all(uris.map((uri) => open(vscode.Uri.parse(uri))))).flat();
}

/** VS Code shows a byte that it cannot decode as U+FFFD, and would save that in its place. */
async function hasLostBytes(document: vscode.TextDocument): Promise<boolean> {
  if (document.isUntitled || !document.getText().includes("\u{fffd}")) {
    return false;
  }
  const bytes = Buffer.from(await vscode.workspace.fs.readFile(document.uri));
  return !bytes.equals(Buffer.from(bytes.toString()));
}

/** Saves each document that had no unsaved work of the user's. */
async function apply(edit: vscode.WorkspaceEdit, documents: vscode.TextDocument[], faults: string[]): Promise<Change[]> {
  const states = documents.map((document) => ({ document, before: document.getText(), wasSaved: !document.isDirty && !document.isUntitled }));
  if (edit.size > 0 && !(await vscode.workspace.applyEdit(edit))) {
    throw new Error("VS Code refused the edit, so nothing was changed. A file may be read-only, or may just have changed.");
  }
  const finish = async ({ document, before, wasSaved }: (typeof states)[number]): Promise<Change> => {
    if (wasSaved && !(await document.save()) && document.isDirty) {
      faults.push(`${nameOf(document.uri)} could not be saved`);
    }
    return { uri: document.uri, before, after: document.getText() };
  };
  return Promise.all(states.map(finish));
}
