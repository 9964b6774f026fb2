import assert from "node:assert/strict";
import { test } from "node:test";

import { endOf, Results } from "../src/search/results";

const URI = "file:///a";

function search(text) {
  return text.split("\n").flatMap((own, line) =>
    [...own.matchAll(/old/g)].map(({ index }) => ({
      uri: URI,
      range: { start: { line, character: index }, end: { line, character: index + 3 } },
      excerpt: [own.slice(0, index), "old", own.slice(index + 3)],
    })),
  );
}

const positionIn = (text, offset) => endOf({ line: 0, character: 0 }, text.slice(0, offset));

test("through any edits, a row is at its match or is gone", () => {
  let seed = 1;
  const below = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
  for (let round = 0; round < 200; round++) {
    let text = "a = old(1) + old(2);\nold\n\n  old old";
    const results = new Results();
    results.update(search(text));
    let expected = [...text.matchAll(/old/g)].map(({ index }, at) => ({ id: results.rows()[at].id, index }));
    for (let step = 0; step < 5; step++) {
      const start = below(text.length + 1);
      const [end, typed] = [Math.min(text.length, start + below(4)), ["", "x", "\n", "y\nzz"][below(4)]];
      results.edit(URI, { start: positionIn(text, start), end: positionIn(text, end) }, typed);
      text = text.slice(0, start) + typed + text.slice(end);
      expected = expected
        .filter(({ index }) => index + 3 <= start || index >= end)
        .map(({ id, index }) => ({ id, index: index >= end ? index + typed.length - (end - start) : index }));
      assert.deepEqual(
        results.rows().map(({ id, range }) => [id, range.start, range.end]),
        expected.map(({ id, index }) => [id, positionIn(text, index), positionIn(text, index + 3)]),
      );
    }
  }
});

test("a dismissed row stays dismissed when its line is edited, or moved from outside", () => {
  const results = new Results();
  const lines = () => results.rows().map(({ range }) => range.start.line);
  results.update(search("old();\nold();\nold(3);"));
  results.dismiss(results.rows()[1].id);
  results.update(search("\nold();\nold();\nold(3);"));
  assert.deepEqual(lines(), [1, 3]);
  results.edit(URI, { start: { line: 2, character: 0 }, end: { line: 2, character: 0 } }, "x = ");
  results.update(search("\nold();\nx = old();\nold(3);"));
  assert.deepEqual(lines(), [1, 3]);
  results.dismiss(URI);
  results.update(search("old old"));
  assert.deepEqual(lines(), []);
});

test("a row outlasts an edit of the whole text, and one from outside that moves and changes its line", () => {
  const results = new Results();
  results.update(search("old(1);\nold(2);"));
  const [first, second] = results.rows();
  results.dismiss(second.id);
  results.edit(URI, { start: { line: 0, character: 0 }, end: { line: 1, character: 7 } }, "top\nold(1);\nold(2);\nend");
  assert.deepEqual(results.rows(), []);
  for (const text of ["top\nold(1);\nold(2);\nend", "top\n\n/* moved */ old(1);\nold(2);"]) {
    results.update(search(text));
    assert.deepEqual([results.rows().map(({ id }) => id), results.dismissed], [[first.id], 1]);
  }
});
