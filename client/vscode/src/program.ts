// Finds the strdb program, and checks that it is one which this extension can use.

import { execFile } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { basename, delimiter, isAbsolute, join } from "node:path";

const OLDEST = [0, 3] as const;
const PATIENCE_MS = 10_000;

/** The first fit program of that name. Fails with a message for the user if there is none. */
export async function chooseProgram(name: string, path: string): Promise<string> {
  const programs = findPrograms(name, path);
  const faults = await Promise.all(programs.map(async (program) => faultOf(await versionOf(program))));
  const fit = programs[faults.indexOf(undefined)];
  if (fit === undefined) {
    throw new Error(`The setting strdb.path names ${programs[0] ?? name}, which ${faults[0] ?? "was not found"}. Correct the setting, or reset it.`);
  }
  return fit;
}

/** Nothing is looked for in the working directory, which may be a workspace that is not trusted. */
export function findPrograms(name: string, path: string, extension = process.platform === "win32" ? ".exe" : ""): string[] {
  const file = name.toLowerCase().endsWith(extension) ? name : name + extension;
  const folders = basename(file) === file ? path.split(delimiter) : [];
  return [file, ...folders.map((folder) => join(folder, file))].filter(isAbsolute).filter(isProgram);
}

/** What is wrong with a program that prints this for `--version`. */
export function faultOf(version: string): string | undefined {
  const [, major, minor] = /^strdb (\d+)\.(\d+)/.exec(version) ?? [];
  if (major === undefined) {
    return "is not strdb";
  }
  const isTooOld = (Number(major) - OLDEST[0] || Number(minor) - OLDEST[1]) < 0;
  return isTooOld ? `is strdb ${major}.${minor}, and this extension needs ${OLDEST.join(".")} or later` : undefined;
}

function versionOf(program: string): Promise<string> {
  return new Promise((resolve) => {
    execFile(program, ["--version"], { timeout: PATIENCE_MS }, (_, printed) => resolve(printed)).stdin?.end();
  });
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
