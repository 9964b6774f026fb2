// A search whose results follow the files.

import * as vscode from "vscode";

import type { Found } from "../protocol";
import { isServed, type Server } from "../server";
import { messageOf } from "../words";
import { find } from "./find";
import { BLANK, type Form } from "./messages";
import { Results } from "./results";

/** A new search shows this many matches at once, and then goes on to the most that it lists. */
const FIRST = 200;
const MOST = 20_000;

/** What decides which matches there are. */
function question({ pattern, matchCase, wholeWord, regex }: Form): string {
  return JSON.stringify([pattern, matchCase, wholeWord, regex]);
}

export class LiveSearch implements vscode.Disposable {
  form = BLANK;
  results = new Results();
  /** What the last answer left out. */
  gaps: Omit<Found, "matches"> = { truncated: false, errors: [] };
  /** Why there was no answer. */
  failure: string | undefined;
  private isNew = true;
  private isDue = false;
  private running: Promise<void> | undefined;
  private asking = new vscode.CancellationTokenSource();
  private readonly listener = vscode.workspace.onDidChangeTextDocument((event) => this.follow(event));

  constructor(
    private readonly server: Server,
    private readonly onAnswer: () => void,
  ) {}

  dispose(): void {
    this.listener.dispose();
  }

  change(form: Form): void {
    if (question(form) !== question(this.form)) {
      [this.results, this.isNew] = [new Results(), true];
    }
    this.form = form;
    this.asking.cancel();
    void this.refresh();
  }

  /** Returns once the results are those of the files as they are now. */
  refresh(): Promise<void> {
    this.isDue = true;
    this.running ??= this.askWhileDue();
    return this.running;
  }

  private follow({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    if (isServed(document) && contentChanges.length > 0) {
      contentChanges.forEach(({ range, text }) => this.results.edit(document.uri.toString(), range, text));
      // An answer that is on its way may or may not have seen this edit.
      this.isDue = true;
      this.asking.cancel();
    }
  }

  private async askWhileDue(): Promise<void> {
    try {
      while (this.isDue) {
        this.isDue = false;
        await this.ask();
      }
    } finally {
      this.running = undefined;
    }
  }

  private async ask(): Promise<void> {
    this.asking = new vscode.CancellationTokenSource();
    const { token } = this.asking;
    const found = await find(this.server, this.form, this.isNew ? FIRST : MOST, token).catch(messageOf);
    if (token.isCancellationRequested) {
      return;
    }
    // After a failure the rows are kept out of sight, so that a slip in a glob undoes no dismissal.
    this.failure = typeof found === "string" ? found : undefined;
    if (typeof found !== "string") {
      this.results.update(found.matches);
      this.gaps = { truncated: found.truncated, errors: found.errors };
      this.isDue ||= this.isNew && found.truncated;
      this.isNew = false;
    }
    this.onAnswer();
  }
}
