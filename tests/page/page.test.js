// The jobs that people do in the HTML report.

import assert from "node:assert/strict";
import { test } from "node:test";

import axe from "axe-core";

import { code, open, report } from "./reports.js";

const LONG = `src/${"a_very_long_folder_name_with_no_break_in_it".repeat(3)}/long.c`;
const FILES = {
  "src/net/worst.c": code("w", 40),
  "src/disk/twin.c": code("w", 30),
  "src/disk/again.c": code("w", 40).replace("int work", "// Its own comment.\nint work"),
  "lib/one.c": code("s", 8, "parse_header"),
  "lib/two.c": code("s", 8, "parse_header"),
  "lib/three.c": code("s", 8, "parse_header").replace("why", "only in three"),
  [LONG]: code("s", 8, "parse_header"),
};
const plain = report(FILES);
const gated = report(FILES, {
  flags: ["--similar"],
  change: { "lib/new.c": code("s", 8, "parse_footer").replace("* 3", "* 9"), "src/net/worst.c": code("w", 40).replace("* 7", "/ 7") },
});

const texts = (page, selector) => page.locator(selector).allTextContents();
const shownCopies = (page) => texts(page, "details[open] .heads .line");
const focused = (page) => page.evaluate(() => (document.activeElement === document.body ? null : document.activeElement.textContent));
const heading = (page, name) => page.getByRole("heading", { name, exact: true }).waitFor();

/** Presses Tab until the element has the focus. */
async function tabTo(page, locator) {
  for (let presses = 0; !(await locator.evaluate((own) => own === document.activeElement)); presses++) {
    assert.ok(presses < 60, "the keyboard does not reach it");
    await page.keyboard.press("Tab");
  }
}

test("a link to a copy opens it, in a new tab and after a reload", async (t) => {
  const page = await open(t, plain);
  await page.locator("summary", { hasText: "parse_header" }).click();
  const finding = page.locator("details", { hasText: "parse_header" });
  await finding.getByLabel("Compare with").selectOption({ label: "lib/two.c:1-11 in parse_header" });
  const link = await finding.getByRole("link", { name: "Link to this" }).evaluate((own) => own.href);
  await page.reload();
  for (const view of [page, await open(t, link)]) {
    assert.deepEqual(await shownCopies(view), ["lib/one.c:1-11 in parse_header", "lib/two.c:1-11 in parse_header"]);
    assert.match(await focused(view), /^4 exact copies/);
  }
  const stale = await open(t, `${plain}#group=feedface`);
  assert.match(await stale.getByRole("alert").textContent(), /No group with the id feedface/);
});

test("Back undoes a folder, a file and a filter in turn", async (t) => {
  const page = await open(t, plain);
  await page.getByTitle(/^src\/disk\/:/).click({ position: { x: 8, y: 8 } });
  await heading(page, "Findings in src/disk/");
  await page.locator("#files").getByText("twin.c").click();
  await heading(page, "Findings in src/disk/twin.c");
  await page.getByLabel("Filter").pressSequentially("nowhere");
  assert.equal(await page.getByRole("status").textContent(), "0 of 2 findings.");

  await page.goBack();
  await page.getByText("1 of 2 findings.").waitFor();
  assert.equal(await page.getByLabel("Filter").inputValue(), "");
  await page.goBack();
  await heading(page, "Findings in src/disk/");
  await page.goBack();
  await heading(page, "Findings");
});

test("files are ranked, the treemap is nested, and a file shows its own copy", async (t) => {
  const page = await open(t, plain);
  assert.deepEqual((await texts(page, "#files tbody td")).slice(0, 6), ["src/disk/again.c", "43", "100%", "src/net/worst.c", "43", "100%"]);
  const box = (name) => page.getByTitle(name).boundingBox();
  const [outer, inner] = [await box(/^src\/:/), await box(/^src\/disk\/again.c:/)];
  assert.ok(outer.x < inner.x && outer.y < inner.y && inner.x + inner.width < outer.x + outer.width);
  assert.equal(await page.getByTitle(/^src\/disk\/again.c:/).textContent(), "again.c\n43 lines");

  for (const file of ["lib/three.c", "src/disk/twin.c"]) {
    await page.locator("#files").getByText(file).click();
    await heading(page, `Findings in ${file}`);
    assert.ok((await shownCopies(page))[1].startsWith(file));
    assert.equal(await page.locator("details[open] .rows").getByText("only in three").count(), file === "lib/three.c" ? 1 : 0);
  }
});

test("the filter finds an id, a place, a function and code", async (t) => {
  const page = await open(t, plain);
  const id = (await page.locator("summary", { hasText: "parse_header" }).textContent()).slice(-16);
  for (const [filter, count] of [[id.slice(0, 8), 1], ["two.c:5", 1], ["two.c:50", 0], ["lib/two.c:1-11", 1], ["PARSE_head", 1], ["calc39w", 1], [".c", 2]]) {
    await page.getByLabel("Filter").fill(filter);
    assert.equal(await page.getByRole("status").textContent(), `${count} of 2 findings.`, filter);
  }
});

test("the filter shows the copy that it found, and the address keeps that", async (t) => {
  const page = await open(t, plain);
  for (const [filter, place] of [["./lib/two.c:5:1", "lib/two.c"], ["only in three", "lib/three.c"], ["twin.c", "src/disk/twin.c"]]) {
    await page.getByLabel("Filter").fill(filter);
    const summary = page.locator("#groups summary");
    assert.ok((await summary.locator("span").textContent()).startsWith(place), filter);
    await summary.click();
    await summary.click();
    await page.reload();
    assert.ok((await shownCopies(page))[1].startsWith(place), filter);
  }
});

test("a link finds its copy in a later report, or says that it is gone", async (t) => {
  const [before, after] = [["a.c", "c.c", "d.c"], ["a.c", "b.c", "d.c", "e.c"]].map((names) => report(Object.fromEntries(names.map((name) => [name, code("n")]))));
  const page = await open(t, before);
  const follow = async (index) => {
    await page.getByLabel("Compare with").selectOption({ index });
    return open(t, after + new URL(page.url()).hash);
  };
  assert.match((await shownCopies(await follow(1)))[1], /^d.c/);
  assert.match(await (await follow(0)).getByRole("alert").textContent(), /no copy at c.c:1/);
});

test("a reload shows the finding that was open", async (t) => {
  const files = Array.from({ length: 80 }, (_, at) => [`f${at}.c`, code(`x${at >> 1}`, 19)]);
  const page = await open(t, report(Object.fromEntries(files)));
  await page.locator("#groups summary").nth(3).click();
  await page.reload();
  const { y } = await page.locator("details[open] summary").boundingBox();
  assert.ok(0 <= y && y < 400, `${y}`);
});

test("the copy that differs is shown, and code that is not embedded is told of", async (t) => {
  const copy = (at) => code("r", 200).replace("why", `copy ${at}`).replaceAll("w150r", at === 59 ? "odd" : "w150r");
  const files = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`f${100 + at}.c`, copy(at)]));
  const page = await open(t, report(files, { flags: ["--ignore-identifiers"] }));
  assert.deepEqual(await texts(page, "mark"), ["w150r", "odd"]);
  assert.deepEqual(await texts(page, ".varies td"), ["152", "w150r", "odd", ""]);
  await page.getByLabel("Filter").fill("copy 58");
  assert.match(await page.getByRole("status").textContent(), /^0 of 1 finding. The filter could not search all the code of 1 finding/);
  await page.goto(page.url().replace(/#.*/, "#file=f158.c"));
  await page.getByText("the code of this copy is not embedded").waitFor();
});

test("one line inserted in a long pair is all that is marked", async (t) => {
  const long = code("l", 900);
  const page = await open(t, report({ "a.c": long, "b.c": long.replace("    v700l", "    if (late) stop();\n    v700l") }, { flags: ["--similar"] }));
  assert.deepEqual(await texts(page, ".rows .differs code"), ["", "    if (late) stop();"]);
  assert.deepEqual([await texts(page, "mark.keyword"), (await texts(page, ".literal"))[0], (await texts(page, ".comment"))[0]], [["if"], '"text"', "// why"]);
  assert.ok((await page.locator(".row").count()) < 40);
});

test("a notebook that is one line of JSON shows the lines of its cell", async (t) => {
  const lines = ["def f(a):", ...Array.from({ length: 8 }, (_, at) => `    a = g${at}(a, ${at}) + h(a)`)];
  const cells = ["before = 1", lines.join("\n"), "after = 2"].map((source) => ({ cell_type: "code", source }));
  const page = await open(t, report({ "a.ipynb": JSON.stringify({ cells, metadata: {}, nbformat: 4 }), "b.py": lines.join("\n") }));
  assert.deepEqual(await texts(page, ".rows .line:first-child code"), lines);
});

test("a gate's page begins with what is new and what diverged", async (t) => {
  const page = await open(t, gated);
  assert.deepEqual((await texts(page, "h2:visible")).slice(0, 3), ["New copies", "Edits that some copies lack", "Where the copies are"]);
  assert.match(await page.locator(".failure").textContent(), /strdb:accept REASON/);
  assert.match((await shownCopies(page))[0], /^new: lib\/new.c/);
  await page.getByRole("button", { name: "1 diverged edit" }).click();
  assert.match(await focused(page), /^Edits that some copies lack/);
});

test("the keyboard does every job, and never loses its place", async (t) => {
  const page = await open(t, plain);
  const press = async (locator, key = "Enter") => {
    await tabTo(page, locator);
    await page.keyboard.press(key);
  };
  await press(page.getByTitle(/^lib\/:/));
  await heading(page, "Findings in lib/");
  assert.equal(await focused(page), "lib/");
  await press(page.locator("#files").getByText("three.c"));
  await heading(page, "Findings in lib/three.c");
  assert.equal(await focused(page), "Findings in lib/three.c");

  const select = page.getByLabel("Compare with");
  await press(select, "ArrowDown");
  assert.match((await shownCopies(page))[1], /^lib\/two.c/);
  assert.ok(await select.evaluate((own) => own === document.activeElement));

  await page.goto(`${plain}#file=src/net/worst.c`);
  await heading(page, "Findings in src/net/worst.c");
  await press(page.getByRole("button", { name: "Show 23 equal lines" }));
  assert.match(await focused(page), /calc39w/);
  await press(page.getByRole("link", { name: "Show other files too" }));
  await heading(page, "Findings");
  assert.equal(await focused(page), "Findings");
});

for (const colorScheme of ["light", "dark"]) {
  test(`at 390 px and in a ${colorScheme} theme, all fits and has enough contrast`, async (t) => {
    const page = await open(t, `${gated}#file=${LONG}`, { viewport: { width: 390, height: 800 }, colorScheme });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
    const widths = await page.locator(".rows code:visible").evaluateAll((all) => all.map((own) => own.parentElement.offsetWidth));
    assert.ok(widths.length > 0 && widths.every((width) => width > 350), `${widths}`);
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate(() => window.axe.run());
    assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), []);
  });
}

test("markup in names, reasons and code stays text", async (t) => {
  const markup = "<img src=x onerror=alert(1)>&amp;#%41";
  const text = code("m").replace("why", `</script><!-- ${markup}`);
  const [folder, file] = [`${markup}/`, `${markup}.c`];
  const page = await open(t, report({ [folder + file]: text, [`${folder}b.c`]: text, "c.c": `// strdb:accept ${markup}\n${text}` }));
  await page.locator("#files").getByText(folder + file).click();
  await page.reload();
  await heading(page, `Findings in ${folder}${file}`);
  assert.equal(await page.title(), "Duplicate code in <i>project");
  assert.ok((await texts(page, ".comment")).includes(`// </script><!-- ${markup}`));
  assert.ok((await texts(page, "#left-out pre")).includes(`c.c:2-12: ${markup}`));
  assert.equal(await page.locator("img, h1 i").count(), 0);
});
