import * as vscode from "vscode";

import { Duplicates, type Row } from "./duplicates";
import type { Copy } from "./families";
import { Jump, type Switch } from "./jump";
import { SearchView } from "./search/view";
import { Server } from "./server";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const server = new Server(context.asAbsolutePath("bin"));
  running = server;
  const started = server.restart();
  const [view, duplicates] = [new SearchView(server, context), new Duplicates(server)];
  const jump = new Jump(server, view);
  const commands = {
    "strdb.findInFiles": () => view.open(),
    "strdb.replaceInFiles": () => view.open({ replaces: true }),
    "strdb.findInFolder": (folder: vscode.Uri) => view.openIn(folder),
    "strdb.nextMatch": () => view.step(1),
    "strdb.previousMatch": () => view.step(-1),
    "strdb.search": () => jump.open(),
    "strdb.toggleInJump": (key: Switch) => jump.toggle(key),
    "strdb.leaveJump": () => jump.goBack(),
    "strdb.findDuplicates": () => duplicates.refresh(),
    "strdb.openCopy": (copy: Copy) => duplicates.open(copy),
    "strdb.compareCopies": (row: Row) => duplicates.compare(row),
    "strdb.restart": () => server.restart(),
  };
  context.subscriptions.push(
    server,
    view,
    jump,
    duplicates,
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(name, run)),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restart()),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("strdb") && server.restart()),
  );
  await started;
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
