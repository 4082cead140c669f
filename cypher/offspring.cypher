// The possible offspring of one plant, likeliest first. weight is the probability that it is their parent;
// best says whether it is in the most likely genealogy.
// Columns: child, name, year, weight, best
// :param {collection: "proia2019", id: "42"}
MATCH (asked:Individual {collection: $collection, id: $id})
// One plant stands for a group of duplicates.
OPTIONAL MATCH (asked)-[:DUPLICATE_OF]->(leader)
WITH coalesce(leader, asked) AS parent
MATCH (parent)-[link:PARENT_OF]->(plant:Individual)
RETURN plant.id AS child, plant.name AS name, plant.year AS year, link.weight AS weight,
       parent IN [(plant)<-[:BEST_PARENT_OF]-(known) | known] AS best
ORDER BY weight DESC, plant.input_order
