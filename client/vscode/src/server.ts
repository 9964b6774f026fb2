// The language server's life, and the status bar that shows it.

import { delimiter } from "node:path";

import * as vscode from "vscode";
import { LanguageClient, type LanguageClientOptions, RevealOutputChannelOn, State } from "vscode-languageclient/node";

import { middleware } from "./middleware";
import { chooseProgram } from "./program";
import type { Changed } from "./protocol";
import { messageOf, withoutLinks } from "./words";

/** The documents that the server is told of. */
const SCHEMES = ["file", "untitled"];

export function isServed({ uri }: vscode.TextDocument): boolean {
  return SCHEMES.includes(uri.scheme);
}

export class Server implements vscode.Disposable {
  private client: LanguageClient | undefined;
  /** Why there is no client. */
  private fault = "strdb is not running.";
  /** Restarts take turns. */
  private started: Promise<void> = Promise.resolve();
  private readonly status = vscode.window.createStatusBarItem("strdb", vscode.StatusBarAlignment.Right);
  private readonly log = vscode.window.createOutputChannel("strdb");
  /** For each root that is being indexed, by its token, how many percent are done. */
  private readonly progress = new Map<string | number, number>();
  /** For each root that has one, the mistake in its strdb.toml. */
  private readonly mistakes = new Map<string, string>();
  private readonly changed = new vscode.EventEmitter<void>();
  /** Fires when any answer may have changed, whether by typing, a save or an outside write. */
  readonly onDidChange = this.changed.event;
  private readonly listeners = [
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => contentChanges.length > 0 && this.tell(document)),
    vscode.workspace.onDidOpenTextDocument((document) => document.isUntitled && this.tell(document)),
    vscode.workspace.onDidCloseTextDocument((document) => this.tell(document)),
    vscode.workspace.onDidChangeWorkspaceFolders(() => this.changed.fire()),
  ];

  /** `bundled` is the folder of the programs that came with the extension. */
  constructor(private readonly bundled: string) {
    this.status.command = "strdb.restart";
    this.status.show();
  }

  restart(): Promise<void> {
    this.started = this.started.then(() => this.start());
    return this.started;
  }

  async ask<T>(method: string, params: object, cancel?: vscode.CancellationToken): Promise<T> {
    await this.started;
    if (this.client === undefined) {
      throw new Error(this.fault);
    }
    return cancel ? this.client.sendRequest<T>(method, params, cancel) : this.client.sendRequest<T>(method, params);
  }

  dispose(): void {
    vscode.Disposable.from(this.status, this.log, this.changed, ...this.listeners).dispose();
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // One that never started, or has died, cannot be stopped and need not be.
    await client?.dispose().catch(() => undefined);
  }

  private tell(document: vscode.TextDocument): void {
    if (isServed(document)) {
      this.changed.fire();
    }
  }

  private async start(): Promise<void> {
    await this.stop();
    const settings = vscode.workspace.getConfiguration("strdb");
    const name = vscode.workspace.isTrusted ? settings.get<string>("path") : settings.inspect<string>("path")?.globalValue;
    try {
      // One on PATH comes first, so that the editor and the shell run the same version.
      const command = await chooseProgram(name || "strdb", [process.env.PATH ?? "", this.bundled].join(delimiter));
      this.client = new LanguageClient("strdb", { command, args: ["lsp"] }, this.options(settings));
    } catch (error) {
      this.fault = messageOf(error);
      this.show("$(error) strdb", this.fault);
      void offerSetting(this.fault);
      return;
    }
    this.client.onDidChangeState(() => {
      this.progress.clear();
      this.mistakes.clear();
      this.showState();
    });
    this.client.onNotification("strdb/changed", ({ root, mistake }: Changed) => {
      if (mistake === null) {
        this.mistakes.delete(root);
      } else {
        this.mistakes.set(root, mistake);
      }
      this.showState();
      this.changed.fire();
    });
    // The client shows the cause itself. It also restarts a server that exits, unless it keeps doing so.
    await this.client.start().catch(() => undefined);
    this.showState();
  }

  private options(settings: vscode.WorkspaceConfiguration): LanguageClientOptions {
    const features = ["diagnostics", "codeLens", "copiesAcrossFolders", "completion", "documentSymbol"].map((name) => [name, settings.get<boolean>(name)]);
    return {
      documentSelector: SCHEMES.map((scheme) => ({ scheme })),
      outputChannel: this.log,
      // What the user must know comes as a message or shows in a view, so a failed request is only logged.
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      // VS Code marks the word at the cursor by itself, and would take strdb's marks over a real server's.
      initializationOptions: { ...Object.fromEntries(features), documentHighlight: false, changed: true },
      middleware: {
        ...middleware,
        handleWorkDoneProgress: (token, report) => {
          if (report.kind === "end") {
            this.progress.delete(token);
          } else {
            this.progress.set(token, report.percentage ?? 0);
          }
          this.showState();
        },
      },
    };
  }

  private showState(): void {
    if (this.mistakes.size > 0) {
      this.show("$(error) strdb.toml", [...this.mistakes.values()].join("\n"));
    } else if (this.progress.size > 0) {
      this.show(`$(sync~spin) strdb ${Math.min(...this.progress.values())}%`, "Indexing. Search works meanwhile.");
    } else if (this.client?.state === State.Running) {
      this.show("$(database) strdb", "Ready. Click to restart.");
    } else {
      this.show("$(warning) strdb", "Not running. Click to restart.");
    }
  }

  private show(text: string, tooltip: string): void {
    this.status.text = text;
    this.status.tooltip = tooltip;
  }
}

async function offerSetting(message: string): Promise<void> {
  if (await vscode.window.showErrorMessage(withoutLinks(message), "Open Settings")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "strdb.path");
  }
}
