// Makes HTML reports with the strdb that `cargo build` made, and opens them in a real Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { after } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const strdb = process.env.STRDB ?? fileURLToPath(new URL("../../target/debug/strdb", import.meta.url));
const onPath = process.env.PATH.split(delimiter).flatMap((folder) => ["chromium", "google-chrome"].map((name) => join(folder, name)));
const executablePath = onPath.find(existsSync) ?? assert.fail("these tests need chromium or google-chrome on PATH");
const browser = await chromium.launch({ executablePath });
const base = mkdtempSync(join(tmpdir(), "strdb-page-"));
after(async () => {
  await browser.close();
  rmSync(base, { recursive: true });
});

/** A function of `length` statements, whose names end in `mark`. */
export function code(mark, length = 8, name = `work_${mark}`) {
  const statement = (_, at) => `    v${at}${mark} = calc${at}${mark}(a${at}${mark}, "text") + w${at}${mark} * ${at}; // why\n`;
  return `int ${name}(void) {\n${Array.from({ length }, statement).join("")}    return 0;\n}\n`;
}

/** The address of a report on these files. With a `change`, they are committed, and it is gated. */
export function report(files, { flags = [], change } = {}) {
  const root = join(mkdtempSync(join(base, "report-")), "<i>project");
  const env = { PATH: process.env.PATH, HOME: base, STRDB_HOME: join(base, "state"), GIT_CONFIG_NOSYSTEM: "1" };
  const run = (program, ...words) => spawnSync(program, words, { cwd: root, env, encoding: "utf8" });
  const write = (texts) => {
    for (const [path, text] of Object.entries(texts)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), text);
    }
  };
  write(files);
  if (change) {
    run("sh", "-c", "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm start");
    write(change);
  }
  const gate = change ? ["--since", "HEAD"] : [];
  const ran = run(strdb, "dupes", "--no-daemon", "--format", "html", "--output", "../page.html", ...gate, ...flags);
  assert.equal(ran.status, change ? 1 : 0, ran.stderr ?? ran.error);
  return pathToFileURL(join(root, "../page.html")).href;
}

/** Opens the address for the test `t`, which fails if the page has an error or asks for anything else. */
export async function open(t, address, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  page.setDefaultTimeout(20_000);
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
  page.on("request", (request) => request.url().split("#")[0] !== address.split("#")[0] && troubles.push(request.url()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(troubles, []);
  });
  await page.goto(address);
  return page;
}
