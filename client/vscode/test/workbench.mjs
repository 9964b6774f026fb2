// Drives the packaged extension in a real VS Code, and leaves screenshots in dist/.
//
//   npm run workbench -- CODE_SERVER VSIX
//
// CODE_SERVER is code-server's program. `chromium` must be on PATH.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { searchView, Workbench } from "../tools/workbench.mjs";

const own = (path) => fileURLToPath(new URL(path, import.meta.url));
const workbench = new Workbench(process.argv[2], process.argv[3]);
const read = (path) => readFileSync(join(workbench.base, path), "latin1");
const FILES = {
  "shop/src/calls.js": "a = oldName(1) + oldName(2);\n",
  "shop/src/more.js": "// OldName\r\nOLD_NAME = oldName(\r\n  3);\r\n",
  "shop/.hidden.js": "oldName('<b>');\n",
  "shop/node_modules/left.js": "oldName();\n",
  "shop/latin.txt": Buffer.from("caf\xe9 oldName\n", "latin1"),
  "orders/order.py": "limit = STOCK_FULL\nstock_total(limit)\n",
  "orders/typed.ts": "function stock_total(): void {}\nconst stock_refill = 1;\nexport { stock_refill };\n",
};

async function eventually(get, expected) {
  for (const started = Date.now(); Date.now() - started < 20_000; await setTimeout(50)) {
    if (JSON.stringify(await get()) === JSON.stringify(expected)) {
      return;
    }
  }
  assert.deepEqual(await get(), expected);
}

class User {
  constructor(page) {
    [this.page, this.view] = [page, searchView(page)];
  }

  press = (keys) => this.page.keyboard.press(keys);
  shot = (name) => this.page.screenshot({ path: own(`../dist/${name}.png`) });
  box = (name) => this.view.getByRole("textbox", { name, exact: true });
  button = (name) => this.view.getByRole("button", { name, exact: true });
  row = (text) => this.view.locator(".row", { hasText: text });
  treeRow = (text) => this.page.locator(".pane .monaco-list-row", { hasText: text });
  sees = (summary) => eventually(() => this.view.locator(".summary").textContent(), summary);
  isAt = (place) => eventually(async () => (await this.page.locator("#status\\.editor\\.selection").textContent()).trim(), place);
  isInEditor = () => this.page.locator(".editor-instance .monaco-editor.focused").waitFor();
  line = (text) => this.page.locator(".editor-instance .view-line", { hasText: text }).first();

  async command(name) {
    await this.press("F1");
    await this.page.locator(".quick-input-box input").fill(`>${name}`);
    await this.page.locator(".quick-input-list .monaco-list-row", { hasText: name }).first().click();
  }

  async open(name) {
    await this.press("Control+Alt+f");
    await this.page.locator(".quick-input-box input").fill(name);
    await this.press("Enter");
    await this.page.locator(".tab.active", { hasText: name }).waitFor();
    await this.isInEditor();
  }
}

async function searches(user) {
  await user.press("Control+Alt+Shift+f");
  await user.box("Search").fill("OldName");
  await user.sees("6 matches in 4 files");
  assert.equal(await user.row("<b>").locator("mark").textContent(), "oldName");
  await user.press("Alt+c");
  await user.sees("1 match in 1 file");
  assert.equal(await user.button("Match Case").getAttribute("aria-pressed"), "true");
  await user.press("Enter");
  await user.box("Search").fill("oldName(\n  3");
  await user.sees("1 match in 1 file");
  await user.press("Alt+r");
  await user.view.locator(".summary.failed", { hasText: "unclosed group" }).waitFor();
  await user.press("Alt+r");
  await user.box("Search").fill("");
  await user.press("ArrowUp");
  assert.equal(await user.box("Search").inputValue(), "OldName");
  await user.box("Search").fill("oldName");
  await user.button("Use Exclude Settings").click();
  await user.sees("6 matches in 5 files");
  await user.button("Use Exclude Settings").click();
  await user.box("Files to include").fill("./shop/src");
  await user.box("Files to exclude").fill("more.*");
  await user.sees("2 matches in 1 file");
}

async function rowsFollowTyping(user) {
  await user.page.locator('.pane-header[aria-label^="Duplicates"]').click();
  await user.treeRow("2 exact copies").click();
  await user.row("oldName").first().dblclick();
  await user.isAt("Ln 1, Col 12 (7 selected)");
  await user.isInEditor();
  await user.page.keyboard.insertText("aLongerName");
  await user.sees("1 match in 1 file");
  await user.row("oldName").dblclick();
  await user.isAt("Ln 1, Col 29 (7 selected)");
  await user.isInEditor();
  await user.command("File: Revert File");
  await user.sees("2 matches in 1 file");
  workbench.write("shop/src/outside.js", "\n\n  oldName;\n");
  await user.sees("3 matches in 2 files");
  await user.row("outside.js").click();
  await user.press("F4");
  await user.isAt("Ln 3, Col 10 (7 selected)");
  for (let line = 4; line < 8; line++) {
    workbench.write("shop/src/outside.js", `${"\n".repeat(line - 1)}/*${line}*/oldName;\n`);
    await user.view.locator(".row:has(mark)").last().click();
    await user.isAt(`Ln ${line}, Col 13 (7 selected)`);
  }
  await user.press("Shift+F4");
  await user.isAt("Ln 1, Col 25 (7 selected)");
}

async function copiesFollowTyping(user) {
  await user.open("audit.c");
  await user.press("Control+Home");
  await user.page.keyboard.insertText("\n\n");
  await user.treeRow("audit.c:8").click();
  await user.treeRow("2 exact copies").hover();
  await user.treeRow("2 exact copies").locator('[aria-label="Compare Copies"]').click();
  await user.page.locator(".monaco-diff-editor .line-numbers", { hasText: /^17$/ }).first().waitFor();
  await user.shot("duplicates");

  await user.open("inventory.c");
  await user.line("return total").click();
  await user.press("Home");
  await user.page.keyboard.insertText("check(total); ");
  await user.page.locator(".squiggly-warning").waitFor();
  await user.press("Control+.");
  await user.page.locator(".action-widget", { hasText: "Make this edit in the copy at lib/audit.c" }).waitFor();
  await user.shot("diverged");
  await user.press("Escape");
  await user.command("File: Revert File");
}

async function replacesAndUndoes(user) {
  const [calls, more] = ["shop/src/calls.js", "shop/src/more.js"];
  await user.press("Control+Alt+Shift+h");
  await user.box("Replace").fill("newWord");
  await user.box("Files to include").fill("");
  await user.box("Files to exclude").fill("outside.js");
  await user.button("Preserve Case").click();
  await user.sees("7 matches in 4 files");
  await user.row("<b>").click();
  await user.press("Delete");
  await user.sees("6 matches in 3 files; 1 dismissed");
  await user.row("NEW_WORD").click();
  await user.page.locator(".monaco-diff-editor .view-line", { hasText: "NEW_WORD" }).waitFor();
  await user.shot("replace-light");
  await user.command("Toggle between Light/Dark Themes");
  await user.view.locator("body.vscode-dark").waitFor();
  await user.shot("replace-dark");

  const replaceAll = async () => {
    await user.button("Replace All").click();
    await user.page.locator(".monaco-dialog-box .monaco-button", { hasText: "Replace" }).click();
    await eventually(() => [read(calls), read(more)], ["a = newWord(1) + newWord(2);\n", "// NewWord\r\nNEW_WORD = newWord(\r\n  3);\r\n"]);
  };
  await replaceAll();
  await user.view.locator(".notice", { hasText: /Replaced 5 matches in 2 files[^]*latin.txt: .*encoding/ }).waitFor();
  assert.deepEqual([read("shop/.hidden.js"), read("shop/latin.txt")], ["oldName('<b>');\n", "caf\xe9 oldName\n"]);
  await user.button("Undo the Replacement").click();
  await eventually(() => [read(calls), read(more)], [FILES[calls], FILES[more]]);
  await user.sees("6 matches in 3 files; 1 dismissed");

  await replaceAll();
  await user.open("calls.js");
  await user.press("Control+z");
  await user.sees("6 matches in 3 files; 1 dismissed");
  await user.page.locator(".tab.dirty", { hasText: "more.js" }).waitFor();
  await user.command("File: Save All");
  await eventually(() => [read(calls), read(more)], [FILES[calls], FILES[more]]);
  await user.row("oldName").filter({ hasText: "(2)" }).last().hover();
  await user.button("Replace").click();
  await eventually(() => [read(calls), read(more)], ["a = oldName(1) + newWord(2);\n", FILES[more]]);
}

async function undoKeepsDismissals(user) {
  const [more, replaced] = ["shop/src/more.js", "// NewWord\r\nOLD_NAME = newWord(\r\n  3);\r\n"];
  await user.row("NEW_WORD").click();
  await user.press("Delete");
  await user.sees("4 matches in 3 files; 2 dismissed");
  await user.button("Replace All").click();
  await user.page.locator(".monaco-dialog-box .monaco-button", { hasText: "Replace" }).click();
  await eventually(() => read(more), replaced);
  await user.button("Undo the Replacement").click();
  await eventually(() => read(more), FILES[more]);
  await user.sees("4 matches in 3 files; 2 dismissed");
}

async function jumps(user) {
  const { page } = user;
  const input = page.locator(".quick-input-box input");
  await user.open("calls.js");
  await user.press("Control+Alt+f");
  await input.fill("stock_refill");
  await page.locator(".quick-input-list .quick-input-list-separator", { hasText: "definitions" }).waitFor();
  await page.locator(".tab.active", { hasText: /typed.ts|inventory.c/ }).waitFor();
  await user.shot("jump");
  await user.press("Escape");
  await page.locator(".tab.active", { hasText: "calls.js" }).waitFor();
  await user.isInEditor();
  await user.press("Control+Alt+f");
  await input.fill("nowhere");
  await page.locator(".quick-input-title", { hasText: "No matches" }).waitFor();
  await user.press("Alt+r");
  await page.locator(".quick-input-title", { hasText: "Regular" }).waitFor();
  await input.fill("STOCK_F.LL(?= 12)");
  await user.press("Enter");
  await user.isAt("Ln 1, Col 19 (10 selected)");
  await user.isInEditor();
  await user.press("Control+Alt+f");
  await input.waitFor();
  assert.equal(await input.inputValue(), "STOCK_F.LL(?= 12)");
  await input.fill("nowhere");
  await page.locator(".quick-input-title", { hasText: "No matches" }).waitFor();
  await user.press("Alt+r");
  await input.fill("limit = STOCK");
  await user.line("stock_total(limit)").click({ position: { x: 20, y: 5 } });
  await user.press("Home");
  await user.press("F12");
  await page.locator(".peekview-widget", { hasText: "Definitions (3)" }).waitFor();
  await user.press("Escape");

  // TypeScript has a server of its own, which knows that the C function is not meant.
  await user.open("typed.ts");
  await user.press("Control+End");
  await user.page.keyboard.insertText("stock_total(wrong);");
  await page.locator(".squiggly-error").first().waitFor({ timeout: 90_000 });
  await user.press("Home");
  await user.press("F12");
  await user.isAt("Ln 1, Col 10");
}

async function survivesTrouble(user) {
  const { page } = user;
  await user.command("File: New Untitled Text File");
  await page.locator(".tab.active", { hasText: "Untitled-1" }).waitFor();
  await page.keyboard.insertText("oldName");
  await user.sees("5 matches in 4 files; 2 dismissed");
  process.kill(JSON.parse(workbench.strdb("status", "--json", "--root", join(workbench.base, "shop"))).pid, "SIGKILL");
  await page.keyboard.insertText(" oldName");
  await user.sees("6 matches in 4 files; 2 dismissed");

  workbench.write("shop/strdb.toml", '[dupes]\nmin_tokens = "lots"\n');
  await page.locator(".statusbar-item", { hasText: "strdb.toml" }).waitFor();
  await eventually(() => page.locator(".notification-toast", { hasText: "min_tokens" }).count(), 1);
  assert.equal(await page.locator(".notification-toast", { hasText: "failed" }).count(), 0);
  workbench.write("shop/strdb.toml", "");
  await page.locator(".statusbar-item:has(.codicon-database)").waitFor();

  await page.reload();
  await user.view.locator(".row", { hasText: "NEW_WORD" }).waitFor({ timeout: 90_000 });
  workbench.configure({ "strdb.path": "/bin/cat" });
  await page.reload();
  await page.locator(".notification-toast", { hasText: "strdb.path names /bin/cat, which is not strdb" }).waitFor();
}

for (const name of ["src/inventory.c", "src/stock.h", "lib/audit.c"]) {
  workbench.write(`shop/${name}`, readFileSync(own(`../../../fixtures/project/${name}`)));
}
Object.entries(FILES).forEach(([path, text]) => workbench.write(path, text));
workbench.write("both.code-workspace", JSON.stringify({ folders: [{ path: "shop" }, { path: "orders" }] }));
await workbench.open(`workspace=${join(workbench.base, "both.code-workspace")}`, async (page) => {
  page.setDefaultTimeout(30_000);
  for (const job of [searches, rowsFollowTyping, copiesFollowTyping, replacesAndUndoes, undoKeepsDismissals, jumps, survivesTrouble]) {
    await job(new User(page));
    console.log(`ok ${job.name}`);
  }
});
