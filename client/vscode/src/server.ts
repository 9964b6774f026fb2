// The language server's life, and the status bar that shows it.

import { delimiter } from "node:path";

import * as vscode from "vscode";
import { LanguageClient, type LanguageClientOptions, State } from "vscode-languageclient/node";

import { findProgram } from "./model";

const MISSING = "The strdb program was not found. Correct the setting strdb.path, or reset it.";

export class Server implements vscode.Disposable {
  private client: LanguageClient | undefined;
  /** Restarts take turns. */
  private started: Promise<void> = Promise.resolve();
  private readonly status = vscode.window.createStatusBarItem("strdb", vscode.StatusBarAlignment.Right);
  private readonly log = vscode.window.createOutputChannel("strdb");
  /** For each root that is being indexed, by its token, how many percent are done. */
  private readonly progress = new Map<string | number, number>();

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
      throw new Error(MISSING);
    }
    return cancel ? this.client.sendRequest<T>(method, params, cancel) : this.client.sendRequest<T>(method, params);
  }

  dispose(): void {
    this.status.dispose();
    this.log.dispose();
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    // One that never started, or has died, cannot be stopped and need not be.
    await client?.dispose().catch(() => undefined);
  }

  private async start(): Promise<void> {
    await this.stop();
    const settings = vscode.workspace.getConfiguration("strdb");
    const name = vscode.workspace.isTrusted ? settings.get<string>("path") : settings.inspect<string>("path")?.globalValue;
    // One on PATH comes first, so that the editor and the shell run the same version.
    const command = findProgram(name || "strdb", [process.env.PATH ?? "", this.bundled].join(delimiter));
    if (command === undefined) {
      this.show("$(error) strdb", MISSING);
      void offerSetting();
      return;
    }
    this.client = new LanguageClient("strdb", { command, args: ["lsp"] }, this.options(settings));
    this.client.onDidChangeState(() => {
      this.progress.clear();
      this.showState();
    });
    // The client shows the cause itself. It also restarts a server that exits, unless it keeps doing so.
    await this.client.start().catch(() => undefined);
    this.showState();
  }

  private options(settings: vscode.WorkspaceConfiguration): LanguageClientOptions {
    const features = ["diagnostics", "codeLens", "completion"];
    return {
      documentSelector: [{ scheme: "file" }, { scheme: "untitled" }],
      outputChannel: this.log,
      initializationOptions: Object.fromEntries(features.map((name) => [name, settings.get<boolean>(name)])),
      middleware: {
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
    if (this.progress.size > 0) {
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

async function offerSetting(): Promise<void> {
  if (await vscode.window.showErrorMessage(MISSING, "Open Settings")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "strdb.path");
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
