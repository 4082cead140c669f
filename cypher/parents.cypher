// The candidate parents of one plant, likeliest first. nu is the probability of the link.
// An empty parent is not in the collection.
// :param {collection: "proia2019", id: "38"}
MATCH (cross:Cross)-[:PRODUCES]->(child:Individual {collection: $collection, id: $id})
RETURN child.id AS child, coalesce(cross.parent1, '') AS parent1, coalesce(cross.parent2, '') AS parent2,
       cross.nu AS nu, cross.best AS best, cross.tied AS tied, cross.direction_known AS direction_known,
       cross.compared AS compared, cross.mismatched AS mismatched
ORDER BY cross.rank
