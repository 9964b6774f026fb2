import assert from "node:assert/strict";
import { test } from "node:test";

import { bestFirst, excerpt, families, findProgram, parseGlobs, summary, withoutIcons } from "../src/model";

const match = (text, start, end, uri = "file:///a") => ({
  uri,
  text,
  range: { start: { line: 0, character: start }, end: { line: 0, character: end } },
});

test("globs are parted by the commas outside braces", () => {
  assert.deepEqual(parseGlobs(" *.{c,h}, !tests/** ,,"), ["*.{c,h}", "!tests/**"]);
});

test("an excerpt keeps its match in view", () => {
  assert.deepEqual(excerpt(match("\t\tint word;", 6, 10)), { label: "int word;", highlights: [[4, 8]] });
  const { label, highlights } = excerpt(match(`${"x".repeat(900)}word`, 900, 904));
  assert.deepEqual([label.length, label.slice(...highlights[0])], [45, "word"]);
  assert.deepEqual(excerpt(match("word", 9000, 9004)), { label: "word", highlights: [] });
});

test("the user's text is not drawn as icons", () => {
  assert.equal(withoutIcons("cd $(pwd) $(ls -l)"), "cd \\$(pwd) $(ls -l)");
});

test("a summary says what is missing", () => {
  const matches = [match("a", 0, 1), match("a", 0, 1, "file:///b")];
  assert.equal(summary({ matches: matches.slice(1), truncated: false, errors: [] }), "1 match in 1 file");
  assert.equal(
    summary({ matches, truncated: true, errors: ["c: denied"] }),
    "the first 2 matches in 2 files; 1 not read, such as c: denied",
  );
});

test("groups in tests come last", () => {
  const groups = [{ rank: 0, test: true }, { rank: 2, test: false }, { rank: 1, test: false }];
  assert.deepEqual(bestFirst(groups).map((group) => group.rank), [1, 2, 0]);
});

test("a family is one row, with every place once", () => {
  const at = (uri, start_line, end_line) => ({ uri, start_line, end_line });
  const whole = { id: "w", family: "w", rank: 1, test: false, occurrences: [at("a", 1, 30), at("b", 1, 30)] };
  const part = { id: "p", family: "w", rank: 0, test: false, occurrences: [at("a", 1, 9), at("b", 1, 9), at("c", 1, 9)] };
  assert.deepEqual(families([whole, part]), [{ ...whole, occurrences: [...whole.occurrences, at("c", 1, 9)] }]);
});

test("a program is never taken from the working directory", () => {
  process.chdir("/bin");
  assert.equal(findProgram("sh", "/none:/bin"), "/bin/sh");
  assert.equal(findProgram("/bin/sh", ""), "/bin/sh");
  assert.deepEqual([findProgram("sh", ".:"), findProgram("./sh", "/bin")], [undefined, undefined]);
});
