import assert from "node:assert/strict";
import { test } from "node:test";

import { summary, withoutIcons } from "../src/words";

test("the user's text is not drawn as icons", () => {
  assert.equal(withoutIcons("cd $(pwd) $(ls -l)"), "cd \\$(pwd) $(ls -l)");
});

test("a summary says what is missing", () => {
  const matches = [{ uri: "file:///a" }, { uri: "file:///b" }];
  assert.equal(summary({ matches: matches.slice(1), truncated: false, errors: [] }), "1 match in 1 file");
  assert.equal(
    summary({ matches, truncated: true, errors: ["c: denied"] }),
    "The first 2 matches in 2 files; 1 not read, such as c: denied",
  );
});
