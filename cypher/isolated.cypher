// The plants with neither parent nor offspring in the most likely genealogy.
// With founders set to true, every plant without a parent, whatever its offspring.
// A duplicate has the offspring of its group.
// Columns: id, name, year
// :param {collection: "proia2019", founders: false}
MATCH (plant:Individual {collection: $collection})
WHERE plant.input_order >= 0
  AND NOT (plant)<-[:BEST_PARENT_OF]-()
  AND ($founders OR NOT EXISTS { (plant)-[:DUPLICATE_OF*0..1]->()-[:BEST_PARENT_OF]->() })
RETURN plant.id AS id, plant.name AS name, plant.year AS year
ORDER BY plant.input_order
