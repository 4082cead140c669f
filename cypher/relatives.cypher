// The relatives of one plant, nearest first. links_apart counts the links between the two in the most likely
// genealogy, through a common parent or grandparent. With 300 markers or more, degree, probability and
// relatedness say what the markers alone make of the pair, so they also find relatives whose common ancestor is lost.
// Columns: id, name, links_apart, degree, probability, relatedness
// :param {collection: "proia2019", id: "38"}
MATCH (asked:Individual {collection: $collection, id: $id})
// One plant stands for a group of duplicates.
OPTIONAL MATCH (asked)-[:DUPLICATE_OF]->(leader)
WITH coalesce(leader, asked) AS plant
CALL (plant) {
  MATCH up = (plant)<-[:BEST_PARENT_OF*0..2]-(ancestor)
  MATCH down = (ancestor)-[:BEST_PARENT_OF*0..2]->(relative)
  RETURN relative, length(up) + length(down) AS apart, null AS related
  UNION ALL
  MATCH (plant)-[related:RELATED_TO]-(relative)
  RETURN relative, null AS apart, related
}
WITH plant, relative, min(apart) AS apart, head(collect(related)) AS related
WHERE relative <> plant AND NOT (relative)-[:DUPLICATE_OF]->()
RETURN relative.id AS id, relative.name AS name, apart AS links_apart, related.degree AS degree,
       related.probability AS probability, related.relatedness AS relatedness
ORDER BY coalesce(relatedness, 0) DESC, links_apart, relative.input_order
