// The possible offspring of one plant, likeliest first. weight is the probability that it is their parent;
// best says whether it is in the most likely genealogy.
// :param {collection: "proia2019", id: "42"}
MATCH (parent:Individual {collection: $collection, id: $id})-[link:PARENT_OF]->(child:Individual)
RETURN child.id AS child, child.name AS name, child.year AS year, link.weight AS weight,
       parent IN [(child)<-[:BEST_PARENT_OF]-(known) | known] AS best
ORDER BY weight DESC, child.input_order
