// The longest lines of descent in the most likely genealogy, oldest plant first: one for each of the plants
// without offspring that end the longest lines.
// Columns: generations, ids
// :param {collection: "proia2019", limit: 10}
MATCH (plant:Individual {collection: $collection}) WHERE plant.input_order >= 0
WITH count(plant) AS plants, collect(CASE WHEN NOT (plant)<-[:BEST_PARENT_OF]-() THEN plant END) AS founders
// levels[k] holds the plants k steps below some founder, so no path is ever listed.
WITH reduce(levels = [founders], step IN range(1, plants) |
  CASE WHEN size(levels[-1]) = 0 THEN levels ELSE levels + [COLLECT {
    UNWIND levels[-1] AS parent
    MATCH (parent)-[:BEST_PARENT_OF]->(child)
    RETURN DISTINCT child
  }] END
) AS levels
CALL (levels) {
  UNWIND range(size(levels) - 1, 1, -1) AS level
  CALL (levels, level) {
    UNWIND levels[level] AS last
    WITH last WHERE NOT (last)-[:BEST_PARENT_OF]->()
    RETURN last ORDER BY last.input_order
  }
  RETURN DISTINCT last LIMIT $limit
}
CALL (levels, last) {
  UNWIND range(size(levels) - 1, 1, -1) AS depth
  WITH depth WHERE last IN levels[depth]
  RETURN depth LIMIT 1
}
// Climb back, each time to a parent on the level above.
WITH depth, last, reduce(chain = [last], level IN range(depth - 1, 0, -1) | COLLECT {
  WITH chain[0] AS child
  MATCH (parent)-[:BEST_PARENT_OF]->(child) WHERE parent IN levels[level]
  RETURN parent ORDER BY parent.input_order LIMIT 1
} + chain) AS chain
RETURN depth + 1 AS generations, [plant IN chain | plant.id] AS ids
ORDER BY generations DESC, last.input_order
