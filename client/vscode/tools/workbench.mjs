// A real VS Code with the packaged extension, in Chromium, with a temporary folder for all its state.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "files.autoSave": "off",
  "chat.disableAIFeatures": true,
};

/**
 * The page of the extension's search view.
 * @param {import("playwright-core").Page} page
 */
export function searchView(page) {
  return page.frameLocator("iframe.webview").frameLocator("#active-frame");
}

export class Workbench {
  base = mkdtempSync(join(tmpdir(), "strdb-"));
  #env = { ...process.env, STRDB_HOME: join(this.base, "state") };
  #flags = ["--user-data-dir", join(this.base, "user"), "--extensions-dir", join(this.base, "extensions")];
  #codeServer;
  #bundled;

  /**
   * @param {string} codeServer code-server's program
   * @param {string} vsix the extension, as packaging/build wrote it
   */
  constructor(codeServer, vsix) {
    this.#codeServer = codeServer;
    this.configure({});
    // npm runs a script in the package's folder, and tells it where the user was.
    execFileSync(codeServer, [...this.#flags, "--install-extension", resolve(process.env.INIT_CWD ?? "", vsix)]);
    const installed = readdirSync(join(this.base, "extensions")).find((name) => name.startsWith("strdb."));
    this.#bundled = join(this.base, "extensions", String(installed), "bin/strdb");
  }

  /**
   * Runs the program that came with the extension.
   * @param {string[]} words
   * @returns {string}
   */
  strdb(...words) {
    return execFileSync(this.#bundled, words, { env: this.#env, encoding: "utf8" });
  }

  /** @param {Record<string, unknown>} settings the user's, in place of any that were given before */
  configure(settings) {
    this.write("user/User/settings.json", JSON.stringify({ ...SETTINGS, ...settings }));
  }

  /**
   * @param {string} path from the temporary folder
   * @param {string | Buffer} text
   */
  write(path, text) {
    mkdirSync(dirname(join(this.base, path)), { recursive: true });
    writeFileSync(join(this.base, path), text);
  }

  /**
   * Calls `drive` once the extension is ready, and then ends and removes everything.
   * @param {string} query `folder=PATH` or `workspace=PATH`
   * @param {(page: import("playwright-core").Page) => Promise<void>} drive
   */
  async open(query, drive) {
    const address = `127.0.0.1:${await freePort()}`;
    const flags = [...this.#flags, "--auth", "none", "--bind-addr", address];
    const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
    const browser = await chromium.launch({ executablePath });
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    const server = spawn(this.#codeServer, flags, { env: this.#env, stdio: "ignore", detached: true });
    try {
      while (server.exitCode === null && !(await fetch(`http://${address}/healthz`).catch(() => false))) {
        await setTimeout(200);
      }
      page.setDefaultTimeout(60_000);
      await page.goto(`http://${address}/?${query}`);
      await page.locator(".statusbar-item:has(.codicon-database)", { hasText: "strdb" }).waitFor();
      await drive(page);
    } finally {
      await page.screenshot({ path: fileURLToPath(new URL("../dist/last.png", import.meta.url)) });
      await browser.close();
      if (server.pid !== undefined && server.exitCode === null) {
        process.kill(-server.pid, "SIGKILL");
      }
      this.strdb("stop", "--all");
      rmSync(this.base, { recursive: true, force: true });
    }
  }
}

/** @returns {Promise<number>} */
async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (probe.address());
  probe.close();
  return port;
}
