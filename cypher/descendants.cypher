// The descendants of one plant in the most likely genealogy. Generation 1 is its offspring;
// a descendant met on several lines gets its nearest generation.
// Columns: id, name, year, generation, virtual
// :param {collection: "proia2019", id: "2"}
MATCH (asked:Individual {collection: $collection, id: $id})
// One plant stands for a group of duplicates.
OPTIONAL MATCH (asked)-[:DUPLICATE_OF]->(leader)
WITH coalesce(leader, asked) AS plant
MATCH path = (plant)-[:BEST_PARENT_OF*1..]->(descendant)
// Taking only the shortest length lets Neo4j search breadth first instead of walking every path.
WITH descendant, min(length(path)) AS generation
RETURN descendant.id AS id, descendant.name AS name, descendant.year AS year, generation,
       descendant.virtual AS virtual
ORDER BY generation, descendant.input_order
