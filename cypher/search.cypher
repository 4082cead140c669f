// The plants whose id, name or synonym holds some text, which must be in lower case and without accents.
// Whole names come first, then beginnings; an id or name comes before a synonym.
// Columns: id, name, year, virtual, synonyms
// :param {collection: "proia2019", text: "4", limit: 20}
MATCH (plant:Individual {collection: $collection})
WHERE plant.input_order >= 0 AND plant.search_text CONTAINS $text
// search_text has the id, the name and each synonym on a line of its own.
WITH plant, split(plant.search_text, '\n') AS names
WITH plant, CASE
  WHEN $text IN names[1..3] THEN 0
  WHEN $text IN names THEN 1
  WHEN any(name IN names[1..3] WHERE name STARTS WITH $text) THEN 2
  WHEN any(name IN names[1..3] WHERE name CONTAINS $text) THEN 3
  ELSE 4 END AS closeness
ORDER BY closeness, plant.input_order LIMIT $limit
RETURN plant.id AS id, plant.name AS name, plant.year AS year, plant.virtual AS virtual,
       coalesce(plant.synonyms, []) AS synonyms
