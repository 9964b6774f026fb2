// Drives the packaged extension in a real VS Code, and leaves a screenshot of each step in dist/.
//
//   npm run workbench -- CODE_SERVER VSIX
//
// CODE_SERVER is code-server's program. `chromium` must be on PATH.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import { Workbench } from "../tools/workbench.mjs";

const own = (path) => fileURLToPath(new URL(path, import.meta.url));
const workbench = new Workbench(process.argv[2], process.argv[3]);

async function drive(page) {
  const shot = (name) => page.screenshot({ path: own(`../dist/${name}.png`) });
  const title = (text) => page.locator(".quick-input-title", { hasText: text }).waitFor();
  const type = (text) => page.locator(".quick-input-box input").fill(text);
  const press = (name) => page.locator(`.quick-input-titlebar [aria-label="${name}"]`).click();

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
  process.kill(JSON.parse(workbench.strdb("status", "--json", "--root", join(workbench.base, "orders"))).pid, "SIGKILL");
  await page.keyboard.press("Control+Alt+f");
  await title("4 matches in 3 files");
  await shot("after-a-kill");
}

for (const name of ["src/inventory.c", "src/stock.h", "lib/audit.c"]) {
  workbench.write(`shop/${name}`, readFileSync(own(`../../../fixtures/project/${name}`), "utf8"));
}
workbench.write("orders/order.py", "limit = STOCK_FULL\n");
workbench.write("both.code-workspace", JSON.stringify({ folders: [{ path: "shop" }, { path: "orders" }] }));
await workbench.open(`workspace=${join(workbench.base, "both.code-workspace")}`, drive);
console.log("Search, two folders, a diff of copies and a killed daemon all work.");
