// The connected components of the most likely genealogy, largest first.
// A plant with no relative is a component of one, and duplicates are in the same component.
// Columns: component, size, ids
// :param {collection: "proia2019"}
MATCH (plant:Individual {collection: $collection}) WHERE plant.input_order >= 0
WITH plant ORDER BY COUNT { (plant)-[:BEST_PARENT_OF]->() } DESC
WITH collect(plant) AS plants
// Most plants are usually in the component of the busiest parent, so take that one first.
CALL (plants) {
  WITH plants[0] AS busiest
  MATCH (busiest)-[:BEST_PARENT_OF|DUPLICATE_OF*0..]-(member)
  WITH DISTINCT member
  RETURN collect(member) AS main
}
UNWIND plants + main AS plant
WITH plant, count(*) = 2 AS in_main, main[0] AS head
WHERE plant = head OR NOT in_main
// Every other plant draws a different lot, and the lowest lot of a component stands for it. A breadth-first search
// meets a lower lot within a few steps on average, and stops there: only one plant a component searches it all.
WITH plant, in_main, plant.input_order * 2654435761 % 4294967296 AS lot
CALL (plant, in_main, lot) {
  WITH plant AS seed WHERE NOT in_main
  MATCH (seed)-[:BEST_PARENT_OF|DUPLICATE_OF*0..]-(kin)
  WITH DISTINCT kin
  WITH kin WHERE kin.input_order * 2654435761 % 4294967296 < lot
  WITH kin LIMIT 1
  RETURN count(kin) AS lower
}
WITH plant WHERE lower = 0
CALL (plant) {
  MATCH (plant)-[:BEST_PARENT_OF|DUPLICATE_OF*0..]-(member)
  WITH DISTINCT member
  WITH member ORDER BY member.input_order
  RETURN collect(member.id) AS ids, min(member.input_order) AS first
}
WITH ids ORDER BY size(ids) DESC, first
WITH collect(ids) AS components
UNWIND range(1, size(components)) AS component
RETURN component, size(components[component - 1]) AS size, components[component - 1] AS ids
