import assert from "node:assert/strict";
import { test } from "node:test";

import { chooseProgram, faultOf, findPrograms } from "../src/program";

test("a program is never taken from the working directory", () => {
  process.chdir("/bin");
  assert.deepEqual(findPrograms("sh", "/none:/bin"), ["/bin/sh"]);
  assert.deepEqual([findPrograms("s", "/bin", "h"), findPrograms("sh", "/bin", "h")], [["/bin/sh"], ["/bin/sh"]]);
  assert.deepEqual(findPrograms("/bin/sh", ""), ["/bin/sh"]);
  assert.deepEqual([findPrograms("sh", ".:"), findPrograms("./sh", "/bin")], [[], []]);
});

test("a wrong program is named, with the setting and the mistake", async () => {
  await assert.rejects(chooseProgram("/bin/cat", ""), /strdb.path names \/bin\/cat, which is not strdb/);
  await assert.rejects(chooseProgram("none", "/bin"), /strdb.path names none, which was not found/);
  assert.match(faultOf("strdb 0.2.9"), /needs 0.3 or later/);
  assert.deepEqual(["strdb 0.3.0\n", "strdb 0.10.0", "strdb 1.0.0"].map(faultOf), [undefined, undefined, undefined]);
});
