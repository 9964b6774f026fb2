// Fits the server's answers to VS Code, where it works beside other language servers.

import * as vscode from "vscode";
import type { Middleware } from "vscode-languageclient/node";

/** The questions that have been put to the other providers, and that will come to this one too. */
const echoes = new Set<string>();

/** Whether any other provider has an answer to `command`. True also when this call is the echo of that question. */
async function isForOthers(command: string, { uri }: vscode.TextDocument, position: vscode.Position): Promise<boolean> {
  const question = JSON.stringify([command, uri.toString(), position]);
  if (echoes.delete(question)) {
    return true;
  }
  echoes.add(question);
  try {
    return (await vscode.commands.executeCommand<unknown[]>(command, uri, position)).length > 0;
  } finally {
    echoes.delete(question);
  }
}

/** A copy gets three dots where it begins, and an edit that other copies lack gets a squiggle. */
function restyle(diagnostic: vscode.Diagnostic): vscode.Diagnostic {
  const { code, range } = diagnostic;
  if (code === "copy") {
    diagnostic.severity = vscode.DiagnosticSeverity.Hint;
    diagnostic.range = range.isSingleLine ? range : range.with({ end: new vscode.Position(range.start.line + 1, 0) });
  } else if (code === "diverged") {
    diagnostic.severity = vscode.DiagnosticSeverity.Warning;
  }
  return diagnostic;
}

export const middleware: Middleware = {
  provideDefinition: async (document, position, token, next) =>
    (await isForOthers("vscode.executeDefinitionProvider", document, position)) ? undefined : next(document, position, token),
  provideReferences: async (document, position, options, token, next) =>
    (await isForOthers("vscode.executeReferenceProvider", document, position)) ? undefined : next(document, position, options, token),
  handleDiagnostics: (uri, diagnostics, next) => next(uri, diagnostics.map(restyle)),
};
