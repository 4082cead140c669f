// What two plants' kinship rests on: the most likely link of each and of all their ancestors.
// A link with nu below min_nu is left out, and so is a founder's: their parents are empty.
// Columns: child, parent1, parent2, nu, ploidy
// :param {collection: "proia2019", id1: "27", id2: "46", min_nu: 0.0}
UNWIND [$id1, $id2] AS id
MATCH (asked:Individual {collection: $collection, id: id})
// One plant stands for a group of duplicates.
OPTIONAL MATCH (asked)-[:DUPLICATE_OF]->(leader)
WITH coalesce(leader, asked) AS plant
MATCH (plant)<-[:BEST_PARENT_OF*0..]-(ancestor)
WITH DISTINCT ancestor
OPTIONAL MATCH (cross:Cross)-[:PRODUCES]->(ancestor) WHERE cross.best AND cross.nu >= $min_nu - 1e-12
RETURN ancestor.id AS child, coalesce(cross.parent1, '') AS parent1, coalesce(cross.parent2, '') AS parent2,
       cross.nu AS nu, coalesce(ancestor.ploidy, 0) AS ploidy
ORDER BY ancestor.input_order
