import assert from "node:assert/strict";
import { test } from "node:test";

import { bestFirst, families } from "../src/families";

test("groups in tests come last", () => {
  const groups = [{ rank: 0, test: true }, { rank: 2, test: false }, { rank: 1, test: false }];
  assert.deepEqual(bestFirst(groups).map((group) => group.rank), [1, 2, 0]);
});

test("a family is one row, with every place once", () => {
  const at = (uri, start_line, end_line) => ({ uri, start_line, end_line });
  const whole = { id: "w", family: "w", rank: 1, test: false, occurrences: [at("a", 1, 30), at("b", 1, 30)] };
  const part = { id: "p", family: "w", rank: 0, test: false, occurrences: [at("a", 1, 9), at("b", 1, 9), at("c", 1, 9)] };
  const occurrences = [{ ...at("a", 1, 30), key: "w 1 a" }, { ...at("b", 1, 30), key: "w 1 b" }, { ...at("c", 1, 9), key: "p 1 c" }];
  assert.deepEqual(families([whole, part]), [{ ...whole, occurrences }]);
});

test("a family is no row once all its copies but one are accepted", () => {
  const group = (...reasons) => ({ id: "g", family: "g", occurrences: reasons.map((accepted) => ({ uri: "a", accepted })) });
  assert.equal(families([group(undefined, "meant")]).length, 0);
  assert.equal(families([group(undefined, undefined, "meant")]).length, 1);
});
