import * as vscode from "vscode";

import { Duplicates, type Row, SCHEME } from "./duplicates";
import { Results } from "./results";
import { Search } from "./search";
import { Server } from "./server";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const server = new Server(context.asAbsolutePath("bin"));
  running = server;
  const started = server.restart();
  const [results, duplicates] = [new Results(), new Duplicates(server)];
  const search = new Search(server, results);
  context.subscriptions.push(
    server,
    search,
    results.view,
    duplicates.view,
    vscode.commands.registerCommand("strdb.search", () => search.open()),
    vscode.commands.registerCommand("strdb.findDuplicates", () => duplicates.refresh()),
    vscode.commands.registerCommand("strdb.compareCopies", (row: Row) => duplicates.compare(row)),
    vscode.commands.registerCommand("strdb.restart", () => server.restart()),
    vscode.workspace.registerTextDocumentContentProvider(SCHEME, duplicates),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("strdb") && server.restart()),
  );
  await started;
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
