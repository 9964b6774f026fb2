// What a search starts from when it is opened.

import * as vscode from "vscode";

import { escapeRegex } from "./syntax";

/** The last match that strdb selected. */
let shown: vscode.Location | undefined;

export async function showMatch(document: vscode.TextDocument, selection: vscode.Range | undefined, takesFocus: boolean): Promise<void> {
  shown = selection && new vscode.Location(document.uri, selection);
  await vscode.window.showTextDocument(document, { selection, preview: !takesFocus, preserveFocus: !takesFocus });
}

/** The user's selection as a pattern. A match that strdb selected is none, or a regex would give way to its own result. */
export function selectedPattern(isRegex: boolean): string | undefined {
  const editor = vscode.window.activeTextEditor;
  if (editor === undefined || editor.selection.isEmpty) {
    return undefined;
  }
  if (shown?.uri.toString() === editor.document.uri.toString() && shown.range.isEqual(editor.selection)) {
    return undefined;
  }
  const text = editor.document.getText(editor.selection).replaceAll("\r\n", "\n");
  return isRegex ? escapeRegex(text) : text;
}
