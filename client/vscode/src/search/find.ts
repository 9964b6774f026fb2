// Puts a search to every workspace folder.

import * as vscode from "vscode";

import type { Found, Query, Range } from "../protocol";
import type { Server } from "../server";
import type { Form } from "./messages";
import { changeCase, globsFor, globsOfSetting, spansLines, template } from "./syntax";

export function rangeOf({ start, end }: Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

/** Each folder has a query of its own, since it has its own settings and may be named in a glob. */
function queries(form: Form): Query[] {
  const { pattern, regex, wholeWord, replacement, preserveCase } = form;
  const query: Query = {
    pattern,
    regex,
    wholeWord,
    caseSensitive: form.matchCase,
    multiline: spansLines(pattern, regex),
    hidden: true,
    scope: "folders",
    globs: [],
    ...(form.replaces && { replacement: regex ? template(replacement) : replacement, preserveCase }),
  };
  const folders = (vscode.workspace.workspaceFolders ?? []).map(({ name, uri }) => ({ name, uri, path: uri.path }));
  if (folders.length === 0) {
    return [{ ...query, globs: globsFor(form, { name: "", path: "" }, []) ?? [] }];
  }
  return folders.flatMap((folder) => {
    const settings = vscode.workspace.getConfiguration(undefined, folder.uri);
    const excluded = form.excludeSettings ? { ...settings.get<object>("files.exclude"), ...settings.get<object>("search.exclude") } : {};
    const globs = globsFor(form, folder, folders);
    return globs ? [{ ...query, folders: [folder.uri.toString()], globs: [...globs, ...globsOfSetting(excluded)] }] : [];
  });
}

/** `limit` is for each folder. The URIs are spelled as VS Code spells them. */
export async function find(server: Server, form: Form, limit: number, cancel: vscode.CancellationToken): Promise<Found> {
  const asked = form.pattern === "" ? [] : queries(form);
  const parts = await Promise.all(asked.map((query) => server.ask<Found>("strdb/search", { ...query, limit }, cancel)));
  // An untitled buffer, or a file in a folder within another, is in several answers.
  const places = new Set<string>();
  const matches = parts
    .flatMap((part) => part.matches)
    .filter(({ uri, range: { start } }) => places.size < places.add(`${start.line}:${start.character}:${uri}`).size);
  const spellings = new Map([...new Set(matches.map(({ uri }) => uri))].map((uri) => [uri, vscode.Uri.parse(uri).toString()]));
  return {
    matches: matches.map(({ uri, range, excerpt, replacement }) => ({
      uri: spellings.get(uri) ?? uri,
      range,
      excerpt,
      replacement: replacement && changeCase(replacement),
    })),
    truncated: parts.some((part) => part.truncated),
    errors: [...new Set(parts.flatMap((part) => part.errors))],
  };
}

/** Whether the document has the match's text at the match's place. */
export function isInPlace({ range, excerpt }: { range: Range; excerpt: string[] }, document: vscode.TextDocument): boolean {
  const place = rangeOf(range);
  const [there, found] = [document.getText(place), excerpt[1]].map((text) => text?.replace(/\r\n?/g, "\n"));
  return there === found && document.validateRange(place).isEqual(place);
}
