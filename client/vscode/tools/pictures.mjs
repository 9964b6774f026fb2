// Takes the README's pictures: VS Code and the HTML report, both on strdb's own source.
//
//   npm run pictures -- CODE_SERVER VSIX

import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

import { searchView, Workbench } from "./workbench.mjs";

const [codeServer, vsix] = process.argv.slice(2);
if (codeServer === undefined || vsix === undefined) {
  throw new Error("usage: npm run pictures -- CODE_SERVER VSIX");
}
const repository = fileURLToPath(new URL("../../..", import.meta.url));
const workbench = new Workbench(codeServer, vsix);
const [project, report] = [join(workbench.base, "strdb"), join(workbench.base, "report.html")];

execFileSync("git", ["clone", "--quiet", repository, project]);
// Under its own settings strdb has no copies to show.
workbench.write("strdb/strdb.toml", '[dupes]\nignore_identifiers = true\nmin_tokens = 40\nignore = ["/fixtures"]\n');
workbench.strdb("dupes", "--root", project, "--format", "html", "--output", report);
// Or the editor would show who last changed each line, and find this script's own query.
for (const folder of [".git", "client/vscode"]) {
  rmSync(join(project, folder), { recursive: true });
}

await workbench.open(`folder=${project}`, async (page) => {
  /** @param {string} name */
  const shoot = (name) => page.screenshot({ path: join(repository, "docs/pictures", name) });
  const view = searchView(page);
  await page.keyboard.press("Control+Alt+Shift+h");
  await view.getByRole("textbox", { name: "Search" }).fill("barrier(");
  await view.getByRole("textbox", { name: "Replace" }).fill("catch_up(");
  await view.locator(".row:has(ins)", { hasText: "catch_up" }).first().click();
  await page.locator(".monaco-diff-editor .view-line", { hasText: "catch_up" }).first().waitFor();
  await shoot("vscode.png");

  await page.setViewportSize({ width: 1440, height: 900 });
  await page.goto(pathToFileURL(report).href);
  await page.locator("#groups mark").first().waitFor();
  await shoot("report.png");
});
