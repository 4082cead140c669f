// The candidate parents of one plant, likeliest first. nu is the probability of the link.
// An empty parent is not in the collection.
// Columns: child, parent1, parent2, nu, best, tied, direction_known, compared, mismatched, parent1_name, parent2_name, against_years, breeding
// :param {collection: "proia2019", id: "38"}
MATCH (cross:Cross)-[:PRODUCES]->(child:Individual {collection: $collection, id: $id})
RETURN child.id AS child, coalesce(cross.parent1, '') AS parent1, coalesce(cross.parent2, '') AS parent2,
       cross.nu AS nu, cross.best AS best, cross.tied AS tied, cross.direction_known AS direction_known,
       cross.compared AS compared, cross.mismatched AS mismatched,
       coalesce(head([(p)-[:PARENT_IN]->(cross) WHERE p.id = cross.parent1 | p.name]), '') AS parent1_name,
       coalesce(head([(p)-[:PARENT_IN]->(cross) WHERE p.id = cross.parent2 | p.name]), '') AS parent2_name,
       coalesce(cross.against_years, false) AS against_years, coalesce(cross.breeding, '') AS breeding
ORDER BY cross.rank
