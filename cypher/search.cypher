// The plants whose id, name or synonym holds some text, which must be in lower case and without accents.
// Whole names come first, then beginnings; an id or name comes before a synonym.
// Columns: id, name, year, virtual, synonyms
// :param {collection: "proia2019", text: "4", limit: 20}
MATCH (plant:Individual {collection: $collection})
WHERE plant.input_order >= 0 AND (plant.search_text CONTAINS $text OR plant.search_keys CONTAINS $text)
// search_text has the id, the name and each synonym on a line of its own. search_keys has the same
// without spaces or punctuation, and with a, o and u for ae, oe and ue.
WITH plant, split(plant.search_text, '\n') AS texts, split(coalesce(plant.search_keys, ''), '\n') AS keys
WITH plant, texts + keys AS names, texts[1..3] + keys[1..3] AS own
WITH plant, CASE
  WHEN $text IN own THEN 0
  WHEN $text IN names THEN 1
  WHEN any(name IN own WHERE name STARTS WITH $text) THEN 2
  WHEN any(name IN own WHERE name CONTAINS $text) THEN 3
  ELSE 4 END AS closeness
ORDER BY closeness, plant.input_order LIMIT $limit
RETURN plant.id AS id, plant.name AS name, plant.year AS year, plant.virtual AS virtual,
       coalesce(plant.synonyms, []) AS synonyms
