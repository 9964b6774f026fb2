import assert from "node:assert/strict";
import { test } from "node:test";

import { changeCase, escapeGlob, escapeRegex, globsFor, globsOfSetting, spansLines, template } from "../src/search/syntax";

const [shop, orders] = ["shop", "orders"].map((name) => ({ name, path: `/work/${name}` }));

test("the boxes take folders and globs as VS Code's do", () => {
  const read = (include, all = [shop]) => globsFor({ include, exclude: "" }, shop, all);
  assert.deepEqual(read(" *.{c,h}, src/, src/**, .ts,,"), ["**/*.{c,h}", "**/src", "**/src/**", "**/*.ts"]);
  assert.deepEqual(read("./src, /work/shop/lib, ./"), ["/src", "/lib", "/**"]);
  assert.deepEqual(read(`./${escapeGlob("[id],x")}`), ["/[[]id[]][,]x"]);
  assert.deepEqual(read("./shop/src, ./orders/lib, ./docs", [shop, orders]), ["/src", "/docs"]);
  assert.equal(read("./orders", [shop, orders]), undefined);
  assert.deepEqual(globsFor({ include: "", exclude: "tests, ./orders" }, shop, [shop, orders]), ["!**/tests"]);
});

test("a setting's globs are read from the top, and only those that are on", () => {
  assert.deepEqual(globsOfSetting({ "**/node_modules": true, build: true, out: false }), ["!/**/node_modules", "!/build"]);
});

test("a replacement is read as JavaScript's", () => {
  assert.equal(template(String.raw`$1x $& $<own> $$1 $HOME \n\t\\n \q`), "${1}x ${0} ${own} $$1 $$HOME \n\t\\n \\q");
  const replaced = (typed, group) => changeCase(template(typed).replaceAll("${1}", group));
  assert.equal(replaced(String.raw`\u$1 \U$1 \u\L$1 $1`, "oneTwo"), "OneTwo ONETWO Onetwo oneTwo");
});

test("an escaped selection matches only itself", () => {
  const text = String.raw`a.b(c)[0] | $x^2 \d{1}+*?`;
  assert.equal(new RegExp(escapeRegex(text)).exec(`x${text}x`)[0], text);
});

test("a pattern spans lines if it has a line break", () => {
  const cases = [["a\nb", false], ["a\\nb", true], ["a\\nb", false], ["a\\\\nb", true]];
  assert.deepEqual(cases.map(([pattern, isRegex]) => spansLines(pattern, isRegex)), [true, true, false, false]);
});
