// Turns the server's groups into the findings that the Duplicates view lists.

import type { Group, Occurrence } from "./protocol";

export interface Copy extends Occurrence {
  /** It stays the same while the copy only moves within its file. */
  key: string;
}

export interface Family extends Group {
  occurrences: Copy[];
}

export function copiesOf({ id, occurrences }: Group): Copy[] {
  const counts = new Map<string, number>();
  return occurrences.map((copy) => {
    counts.set(copy.uri, (counts.get(copy.uri) ?? 0) + 1);
    return { ...copy, key: `${id} ${counts.get(copy.uri)} ${copy.uri}` };
  });
}

/** Each root ranks its own groups, so the roots take turns. */
export function bestFirst(groups: Group[]): Group[] {
  return [...groups].sort((a, b) => Number(a.test) - Number(b.test) || a.rank - b.rank);
}

/** One group for each family, in the place of its best: its leader, with the places that only the others have. One that comments accept is left out. */
export function families(groups: Group[]): Family[] {
  const leaders = new Map(groups.filter(({ id, family }) => id === family).map((group) => [group.id, group]));
  const found = new Map<string, Family>();
  for (const group of bestFirst(groups)) {
    const leader = leaders.get(group.family) ?? group;
    const whole = found.get(leader.id) ?? { ...leader, occurrences: copiesOf(leader) };
    const isTold = (copy: Occurrence): boolean =>
      whole.occurrences.some((told) => told.uri === copy.uri && told.start_line <= copy.end_line && copy.start_line <= told.end_line);
    whole.occurrences.push(...(group === leader ? [] : copiesOf(group).filter((copy) => !isTold(copy))));
    found.set(leader.id, whole);
  }
  return [...found.values()].filter(({ occurrences }) => occurrences.filter((copy) => copy.accepted === undefined).length > 1);
}
