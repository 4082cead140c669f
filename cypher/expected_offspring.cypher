// The expected number of offspring of each genotyped plant, in order of year, undated plants last.
// With pi_min above 0, only links with nu above it count, rescaled to add up to 1 for each child.
// time is the middle of its years; is_parent says that it has offspring in the most likely genealogy.
// Columns: id, name, year, expected_offspring, time, is_parent
// :param {collection: "proia2019", pi_min: 0.0}
CALL () {
  // W also counts the links too weak to be stored.
  MATCH (plant:Individual {collection: $collection}) WHERE plant.input_order >= 0 AND plant.typed > 0
  RETURN plant, CASE WHEN $pi_min > 0 THEN 0.0 ELSE
    reduce(sum = 0.0, weight IN [(plant)-[link:PARENT_OF]->() | link.weight] | sum + weight) END AS share
  UNION ALL
  WITH $pi_min AS pi_min WHERE pi_min > 0
  MATCH (child:Individual {collection: $collection}) WHERE child.input_order >= 0
  WITH [(cross:Cross)-[:PRODUCES]->(child) WHERE cross.nu > pi_min + 1e-12 | cross] AS kept
  WITH kept, reduce(sum = 0.0, cross IN kept | sum + cross.nu) AS total
  UNWIND kept AS cross
  MATCH (plant)-[:PARENT_IN]->(cross)
  RETURN plant, cross.nu / total AS share
}
WITH plant, round(sum(share), 10) AS expected_offspring
RETURN plant.id AS id, plant.name AS name, plant.year AS year, expected_offspring,
       (coalesce(plant.year_min, plant.year_max) + coalesce(plant.year_max, plant.year_min)) / 2.0 AS time,
       EXISTS { (plant)-[:BEST_PARENT_OF]->() } AS is_parent
ORDER BY time, plant.input_order
