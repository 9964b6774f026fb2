-- The pairs of files in different repositories that share the most code.
--
-- It reads a table or view named `fingerprints` with the rows of `strdb export`, and runs unchanged on DuckDB
-- and on Spark. docs/repositories.md gives the command for each.
WITH totals AS (
    SELECT
        COUNT(DISTINCT repository) AS repositories,
        -- Fingerprints of two versions never match, which would pass for having no copies. The engines have no
        -- function in common that raises an error, but both refuse this cast and quote its text.
        CAST(CASE WHEN MIN(version) = MAX(version) OR COUNT(*) = 0 THEN '1' ELSE CONCAT(
            'the fingerprints are of versions ', CAST(MIN(version) AS STRING), ' and ', CAST(MAX(version) AS STRING),
            ', so export every repository with one release of strdb'
        ) END AS INT) AS versions
    FROM fingerprints
),

-- Boilerplate is whatever is in more than 20 files, or in more than four fifths of three or more repositories.
-- Without it no fingerprint makes more than 190 pairs, so the work grows with the rows and not with their square.
telling AS (
    SELECT fingerprint
    FROM fingerprints
    GROUP BY fingerprint
    HAVING MIN(repository) <> MAX(repository) AND COUNT(*) <= 20
),

places AS (
    SELECT fingerprint, repository, path, MIN(line) AS line
    FROM fingerprints
    WHERE fingerprint IN (SELECT fingerprint FROM telling)
    GROUP BY fingerprint, repository, path
),

rare AS (
    SELECT fingerprint
    FROM places
    GROUP BY fingerprint
    HAVING COUNT(DISTINCT repository) <= (SELECT GREATEST(2, 0.8 * repositories) FROM totals)
),

pairs AS (
    SELECT
        a.repository AS repository_a, a.path AS path_a, MIN(a.line) AS line_a,
        b.repository AS repository_b, b.path AS path_b, MIN(b.line) AS line_b,
        COUNT(*) AS shared
    FROM places AS a
    JOIN places AS b ON a.fingerprint = b.fingerprint AND a.repository < b.repository
    WHERE a.fingerprint IN (SELECT fingerprint FROM rare)
    GROUP BY a.repository, a.path, b.repository, b.path
    -- One fingerprint stands for about ten tokens, so this is about the size of the smallest block.
    HAVING COUNT(*) >= 3
)

SELECT repository_a, path_a, line_a, repository_b, path_b, line_b, shared
FROM pairs
-- This gives no row. It makes each engine check the versions even if there is no pair.
UNION ALL
SELECT NULL, NULL, NULL, NULL, NULL, NULL, NULL FROM totals WHERE versions <> 1
ORDER BY shared DESC, repository_a, path_a, repository_b, path_b
