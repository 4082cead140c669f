// The ancestors of one plant in the most likely genealogy. Generation 1 is its parents;
// an ancestor met on several lines gets its nearest generation.
// Columns: id, name, year, generation, virtual
// :param {collection: "proia2019", id: "46"}
MATCH (plant:Individual {collection: $collection, id: $id})
MATCH path = (plant)<-[:BEST_PARENT_OF*1..]-(ancestor)
// Taking only the shortest length lets Neo4j search breadth first instead of walking every path.
WITH ancestor, min(length(path)) AS generation
RETURN ancestor.id AS id, ancestor.name AS name, ancestor.year AS year, generation, ancestor.virtual AS virtual
ORDER BY generation, ancestor.input_order
