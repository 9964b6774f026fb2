// Drives the packaged extension in a real VS Code, and leaves a screenshot of each step in dist/.
//
//   node test/workbench.mjs CODE_SERVER
//
// CODE_SERVER is code-server's program. `strdb` and `chromium` must be on PATH.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

const own = (path) => fileURLToPath(new URL(path, import.meta.url));
const [program, base] = [process.argv[2], mkdtempSync(join(tmpdir(), "strdb-"))];
const env = { ...process.env, STRDB_HOME: join(base, "state") };
const strdb = (...words) => execFileSync("strdb", words, { env, encoding: "utf8" });

const which = (name) => execFileSync("sh", ["-c", `command -v ${name}`], { encoding: "utf8" }).trim();

function write(path, text) {
  mkdirSync(dirname(join(base, path)), { recursive: true });
  writeFileSync(join(base, path), text);
}

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  probe.close();
  return port;
}

async function drive(page) {
  const shot = (name) => page.screenshot({ path: own(`../dist/${name}.png`) });
  const title = (text) => page.locator(".quick-input-title", { hasText: text }).waitFor();
  const type = (text) => page.locator(".quick-input-box input").fill(text);
  const press = (name) => page.locator(`.quick-input-titlebar [aria-label="${name}"]`).click();
  const ready = () => page.locator(".statusbar-item:has(.codicon-database)", { hasText: "strdb" }).waitFor();

  await ready();
  page.setDefaultTimeout(20_000);
  await page.keyboard.press("Control+Alt+f");
  await type("stock_full");
  await title("3 matches in 3 files");
  await page.locator(".tab", { hasText: /inventory.c|stock.h|order.py/ }).waitFor();
  await shot("search");
  const places = await page.locator(".quick-input-list .label-description").allTextContents();
  assert.deepEqual(new Set(places.map((place) => place.split("/")[0])), new Set(["shop", "orders"]));
  await press("Match Case");
  await title("0 matches");
  await press("Use Regular Expression");
  await type("STOCK_F.LL(?= 12)");
  await title("1 match in 1 file");
  await type("STOCK_F.LL");
  await title("3 matches");
  await press("Keep Results");
  await page.locator(".pane .monaco-list-row", { hasText: "limit = STOCK_FULL" }).click();

  const group = page.locator(".pane .monaco-list-row", { hasText: "2 exact copies" });
  await group.hover();
  await group.locator('[aria-label="Compare Copies"]').click();
  await page.locator(".monaco-diff-editor .view-line", { hasText: "total" }).first().waitFor();
  await shot("duplicates");

  await page.locator(".pane .monaco-list-row", { hasText: "limit = STOCK_FULL" }).click();
  await page.locator(".editor-instance .view-line", { hasText: "limit" }).click();
  await page.keyboard.press("Control+End");
  await page.keyboard.insertText("STOCK_FULL # unsaved");
  process.kill(JSON.parse(strdb("status", "--json", "--root", join(base, "orders"))).pid, "SIGKILL");
  await page.keyboard.press("Control+Alt+f");
  await title("4 matches in 3 files");
  await shot("after-a-kill");
}

for (const name of ["src/inventory.c", "src/stock.h", "lib/audit.c"]) {
  write(`shop/${name}`, readFileSync(own(`../../../fixtures/project/${name}`)));
}
write("orders/order.py", "limit = STOCK_FULL\n");
write("both.code-workspace", JSON.stringify({ folders: [{ path: "shop" }, { path: "orders" }] }));
write("user/User/settings.json", JSON.stringify({ "workbench.startupEditor": "none", "files.autoSave": "off", "chat.disableAIFeatures": true }));
// VS Code takes its PATH from a login shell.
write("user/Machine/settings.json", JSON.stringify({ "strdb.path": which("strdb") }));
const flags = ["--user-data-dir", join(base, "user"), "--extensions-dir", join(base, "extensions")];
execFileSync(program, [...flags, "--install-extension", own("../dist/strdb.vsix")]);

const address = `127.0.0.1:${await freePort()}`;
const server = spawn(program, [...flags, "--auth", "none", "--bind-addr", address], { env, stdio: "ignore", detached: true });
const browser = await chromium.launch({ executablePath: which("chromium") });
const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
try {
  while (server.exitCode === null && !(await fetch(`http://${address}/healthz`).catch(() => false))) {
    await setTimeout(200);
  }
  page.setDefaultTimeout(60_000);
  await page.goto(`http://${address}/?workspace=${join(base, "both.code-workspace")}`);
  await drive(page);
  console.log("Search, two folders, a diff of copies and a killed daemon all work.");
} finally {
  await page.screenshot({ path: own("../dist/last.png") });
  await browser.close();
  process.kill(-server.pid, "SIGKILL");
  strdb("stop", "--all");
  rmSync(base, { recursive: true, force: true });
}
